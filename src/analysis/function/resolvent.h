/*
  The resolvent (L^s + V + shift)^-1. Its largest eigenvalues belong to the lowest of L^s + V, so Krylov methods find those first.

  Without V, any increasing function of L has the same eigenvectors. One that is cheaper to invert may stand in for L^s.
*/
#pragma once
#include "problem/api/problem.h"

typedef struct {
  FracMG    fm;
  Powers    standIn; /* empty if there is none */
  PetscReal shift;   /* of L^s + V, or of the stand-in */
  PetscReal rtol;    /* of its solves, unless their default is tighter */
} Resolvent;

/* Readies the problem for a job, and refuses the job by name if no resolvent serves it. */
PetscErrorCode ResolventPrepare(FracMG fm, const char job[]);

/* No eigenvalue of L^s + V is lower. */
PetscReal ResolventFloor(FracMG fm);
/* Whether L^s needs a stand-in, because it would be too wide a sum beside the shift. */
PetscBool ResolventNeedsStandIn(FracMG fm);

/* Builds its solvers, with this tolerance for the axis. */
PetscErrorCode ResolventSetUp(const Resolvent *resolvent, PetscReal rtol);
/* Replaces the load in fm->work by nodal values. The solve's tolerances are `slack` times the usual. */
PetscErrorCode ResolventApply(const Resolvent *resolvent, PetscReal slack);

/* The eigenvalue of L^s + V for one of the resolvent. */
PetscReal ResolventEigenvalue(const Resolvent *resolvent, PetscReal theta);
/* How far the axis and the solves may have moved that. */
PetscReal ResolventDoubt(const Resolvent *resolvent, PetscReal eigenvalue);
