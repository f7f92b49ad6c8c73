/*
  The resolvent (L^s + V + shift)^-1. Its largest eigenvalues belong to the lowest of L^s + V, so Krylov methods find those first.

  Without V, any increasing function of L has the same eigenvectors. One that is cheaper to invert may be a surrogate for L^s.
*/
#pragma once
#include "problem/api/problem.h"

typedef struct {
  const Operator *op;        /* L^s + V */
  Powers          surrogate; /* empty if there is none */
  PetscReal       shift;     /* of L^s + V, or of the surrogate */
  PetscReal       rtol;      /* of its solves, unless their default is tighter */
  Inverse        *inverse;   /* once it is set up */
} Resolvent;

/* Sets up the problem's operator, and refuses an analysis by name if no resolvent serves it. */
PetscErrorCode ResolventPrepare(FracMG fm, const char analysis[]);
/* Whether L^s needs a surrogate, because it would be too wide a sum beside the shift. */
PetscBool ResolventNeedsSurrogate(const Operator *op);

/* Gives it an Inverse, with the problem's KSP and this tolerance for the axis. */
PetscErrorCode ResolventSetUp(Resolvent *resolvent, FracMG fm, PetscReal rtol);
/* From a load to values. The solve's tolerances are `slack` times the usual. */
PetscErrorCode ResolventApply(const Resolvent *resolvent, PetscReal slack, Vec load, Vec u);

/* The eigenvalue of L at which an increasing sum of powers has a value. */
PetscReal SpectrumPreimage(const Space *space, const Powers *sum, PetscReal value);
/* The eigenvalue of L^s + V for one of the resolvent. */
PetscReal ResolventEigenvalue(const Resolvent *resolvent, PetscReal theta);
/* How far the axis and the solves may have moved that. */
PetscReal ResolventEigenvalueError(const Resolvent *resolvent, PetscReal eigenvalue);
