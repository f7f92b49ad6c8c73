/* Lanczos's method for a resolvent, in the inner product of M. Its vectors are over the pencil's rows. */
#pragma once
#include "analysis/function/resolvent.h"

enum {
  MAX_LANCZOS_STEPS = 400
};

/* It starts as {0}. */
typedef struct {
  const Resolvent *resolvent;
  PetscInt         n;                            /* steps so far */
  Vec              basis[MAX_LANCZOS_STEPS + 1]; /* orthonormal */
  Vec              load, w;                      /* the load of the last of them, and the next before it is normalised */
  PetscReal        alpha[MAX_LANCZOS_STEPS], beta[MAX_LANCZOS_STEPS];
  PetscReal        norm;            /* of the start */
  PetscReal        peak, leastPeak; /* the largest value of the last vector, and the least such of any */
  PetscBool        exhausted;       /* the basis spans all that the start can reach */
} Lanczos;

/* The start must lie outside the null space of L, unless there is a V. */
PetscErrorCode LanczosStart(const Resolvent *resolvent, Vec start, Lanczos *lanczos);
/* Its solve may have a slack, as in ResolventApply(), where the last vector weighs that much less in the result. */
PetscErrorCode LanczosStep(Lanczos *lanczos, PetscReal slack);
PetscErrorCode LanczosReset(Lanczos *lanczos);

/* L^s + V on the span of the first n vectors: its eigenvalues, and a column of coordinates for each. It starts as {0}. */
typedef struct {
  PetscInt   n;
  PetscReal *values, *vectors;
  PetscReal  lowest;
} Projection;

PetscErrorCode LanczosProject(const Lanczos *lanczos, Projection *projection);
PetscErrorCode ProjectionReset(Projection *projection);
