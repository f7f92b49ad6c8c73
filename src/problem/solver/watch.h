/* A solve of an extension whose convergence test also calls a monitor, and looks at the trace u. */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

typedef struct {
  FracMGMonitor *call; /* or NULL */
  void          *ctx;
} Monitor;

typedef struct {
  Mat       A;
  Monitor   monitor;
  PetscReal accuracy; /* if positive, PETSc's default test is met only once u's relative error at every node is below this too */
  PetscInt  budget;   /* if positive, the solve stops as slow after so many iterations */
} Watch;

typedef struct {
  PetscReal reduction; /* the last residual norm over the first */
  PetscReal error;     /* 0, or the estimate for u at which the solve gave up on the accuracy */
  PetscReal excess;    /* 0, or the true residual's relative size if it belies a claim of convergence */
  PetscBool slow;
} Outcome;

PetscErrorCode WatchedSolve(KSP ksp, Watch watch, Vec b, Vec x, Outcome *outcome);
