/*
  The axis: the tridiagonal matrices Ky and My of the extended direction, divided by d_s.

  With that scaling the symbol 1 / (e0' (Ky + λ My)^-1 e0) approximates λ^s. Ky is kept as conductances, because the first can
  be many orders above the others, and a stored diagonal would lose them.
*/
#pragma once
#include "mat/axis/powers.h"

typedef struct {
  PetscInt   m;
  PetscReal *conductance;  /* entry l joins nodes l and l + 1; the last reaches the top, and is 0 if the top is free */
  PetscReal *mass;         /* the diagonal of My */
  PetscReal *coupling;     /* My's entry (l, l + 1) */
  PetscReal  ground;       /* a conductance from node 0 to the top, which adds to the symbol; an extension has none */
  PetscReal  lo, hi, rtol; /* the spectrum that it serves and the accuracy wanted there, or 0 */
  PetscReal  s;            /* the power of a finite element axis */
  PetscReal *logY;         /* logarithms of its m + 1 mesh points; NULL for any other */
} Axis;

typedef enum {
  GRADING_UNIFORM,
  GRADING_GRADED,
  GRADING_MODIFIED
} Grading;

PetscErrorCode AxisCreate(PetscInt m, Axis **axis);
PetscErrorCode AxisDuplicate(const Axis *axis, Axis **copy);
PetscErrorCode AxisDestroy(Axis **axis);

/* Linear elements with the weight y^(1 - 2s). A free top adds a node, and makes the symbol vanish at λ = 0. */
PetscErrorCode AxisCreateGraded(Grading grading, PetscReal s, PetscInt cells, PetscReal height, PetscBool freeTop, Axis **axis);

/* The same elements on every second point. Fine node l takes 1 - share[l] of coarse node l / 2, and share[l] of the next. */
PetscErrorCode AxisCoarsen(const Axis *fine, Axis **coarse, PetscReal share[]);

/*
  The shortest axis that meets rtol on [lo, hi], or the most accurate one if none does. A sum with exponents in [0, 1] is to be its
  symbol, and the terms with 0 and 1 are exact. One with exponents between -1 and 0 is to be the inverse of its symbol. Some
  exponent must not be whole.
*/
PetscErrorCode AxisCreateFitted(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool freeTop, Axis **axis);

PetscReal AxisSymbol(const Axis *axis, PetscReal lambda);

/* Its largest relative deviation from such a sum on [lo, hi]. */
PetscReal AxisError(const Axis *axis, const Powers *sum, PetscReal lo, PetscReal hi);

/* d_s = 2^(1 - 2s) Γ(1 - s) / Γ(s) */
PetscReal AxisFluxConstant(PetscReal s);

/* chain.c: chains of conductances and lumped masses, from the poles and weights of their impedance. */
/* Turns a chain of k links for Z(λ) into one for Z(1 / λ) / λ. It loses no relative accuracy. */
PetscErrorCode ChainReflect(PetscInt k, PetscReal conductance[], PetscReal mass[]);

/* Adds a constant to the symbol, exactly. */
void ChainAddConstant(PetscInt k, PetscReal constant, PetscReal conductance[], PetscReal mass[]);
