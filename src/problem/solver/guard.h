/* A solve with any KSP type that gives the answer or says that it has not. */
#pragma once
#include "problem/solver/watch.h"

/*
  A watched KSPSolve() for a symmetric positive definite matrix, which the KSP must have been set up with. It keeps the load within
  the range that the type can handle, and checks a claim of convergence against the true residual.
*/
PetscErrorCode GuardedSolve(KSP ksp, Watch watch, Vec b, Vec x, Outcome *outcome);

/* A user who replaces the test, or turns the norms off, has decided what counts as converged. */
PetscErrorCode IsJudgedByTolerance(KSP ksp, PetscBool *judged);
