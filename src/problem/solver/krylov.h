/* KSPSolve() on an extension, with any KSP type, so that it gives the answer or says that it has not. */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

typedef struct {
  FracMGMonitor *call; /* or NULL */
  void          *ctx;
} Monitor;

/* What is added to the KSP's own convergence test. */
typedef struct {
  Mat       A;
  Monitor   monitor;
  PetscReal accuracy; /* if positive, PETSc's default test is met only once u's relative error at every node is below this too */
  PetscInt  budget;   /* if positive, the solve stops as slow after so many iterations */
  PetscReal slowRtol; /* the reduction that a slow solve must reach beside an accuracy, or 0 for none */
} StoppingTest;

typedef struct {
  PetscReal reduction;    /* the last residual norm over the first */
  PetscReal error;        /* 0, or the estimate of u's error at which the solve stagnated */
  PetscReal trueResidual; /* 0, or its relative size if it contradicts a claim of convergence */
  PetscBool slow;
} Outcome;

/* stopping.c */
PetscErrorCode StoppingTestSolve(KSP ksp, StoppingTest test, Vec b, Vec x, Outcome *outcome);

/* verify.c */
/* The same for a KSP that is set up with a positive definite matrix. It scales the system, and checks the true residual. */
PetscErrorCode SolveAndVerify(KSP ksp, StoppingTest test, Vec b, Vec x, Outcome *outcome);
/* A user who replaces the test, or turns the norms off, has decided what counts as converged. */
PetscErrorCode IsJudgedByTolerance(KSP ksp, PetscBool *judged);

/* renew.c */
/* Readies a KSP of any type for a matrix of another size. It drops the matrix and all vectors, and keeps every setting. */
PetscErrorCode RenewKSP(KSP ksp);

/* retry.c: each layer lists its reasons to repeat a computation in a table. The last row has no trigger. */
typedef struct {
  PetscErrorCode (*trigger)(void *ctx, PetscBool *fires); /* looks at the last attempt; it may raise an error in place of a retry */
  PetscErrorCode (*action)(void *ctx);
  PetscInt limit; /* of the actions; a trigger that fires again is an error */
} Retry;

/* After each attempt the first row whose trigger fires takes its action. It returns once none fires. */
PetscErrorCode AttemptWithRetries(MPI_Comm comm, PetscErrorCode (*attempt)(void *ctx), const Retry table[], void *ctx);
