/* A solve with any KSP type that gives the answer or says that it has not. */
#pragma once
#include "support/compat.h"
#include <fracmg.h>

typedef struct {
  FracMGMonitor *call; /* or NULL */
  void          *ctx;
} Monitor;

/*
  KSPSolve() for a symmetric positive definite A, which the KSP must have been set up with. It keeps the load within the range that
  the type can handle, lets the monitor stop it, and checks a claim of convergence against the true residual. `excess` is 0, or
  that residual's relative size if it is far above the tolerance.
*/
PetscErrorCode KSPSolveGuarded(KSP ksp, Mat A, Monitor monitor, Vec b, Vec x, PetscReal *excess);
