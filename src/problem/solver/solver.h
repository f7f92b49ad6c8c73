/* A Krylov solver for one extension, seen from the base: a load goes in, and a trace comes out. */
#pragma once
#include "mat/pencil/nullspace.h"
#include "mat/extension/extension.h"
#include "problem/solver/guard.h"

/* What all the solvers of one problem have in common. */
typedef struct {
  Monitor      monitor;
  Instructions instructions;
  PetscReal    accuracy, rtol; /* a solve to at most this rtol must also give u this accuracy, unless that is 0 */
} SolverSettings;

/* What the extension's vectors hold of the last solve. */
typedef enum {
  KEPT_ALL,
  KEPT_MODES, /* x holds the solution in modes, and b nothing */
  KEPT_TRACE  /* neither holds anything */
} Kept;

typedef struct {
  const SolverSettings *settings;
  KSP                   ksp;
  Mat                   A;    /* NULL until an axis is set */
  Mat                   pmat; /* A itself, unless that is singular */
  Mat                   aij;  /* A's entries, if the KSP is to have them */
  Vec                   b, x;
  PetscObjectState      aijState;     /* when its entries were A's */
  PetscBool             spoilt;       /* by a failure, whose traces must go before the next solve */
  PetscBool             lacksNatural; /* the natural norm was taken from a type that has none */
  Vec                   load, u;      /* over the base's rows */
  Kept                  kept;
  PetscBool             shown;     /* the user has the KSP, and may read its vectors */
  PetscReal             reduction; /* of the residual in the last solve */
  PetscBool             rebound;   /* its hierarchy has been built again, for thin cells */
  PetscBool             tentative; /* a solve that is slow or fails raises no error, and only leaves the solver spoilt */
} Solver;

/* KSPTRACECG with PCFRACMG in the natural norm. */
PetscErrorCode SolverCreate(PetscObject parent, const SolverSettings *settings, Solver *solver);
/* Drops the matrices, and keeps the KSP's settings. */
PetscErrorCode SolverReset(Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);

PetscErrorCode SolverSetAxis(Solver *solver, Base *base, const Axis *axis);
/* Solves with weight K + shift M. The null space, which may be NULL, is that of K, and must outlive the matrices. */
PetscErrorCode SolverSetStiffness(Solver *solver, Base *base, PetscReal weight, PetscReal shift, const NullSpace *null);
PetscErrorCode SolverSetPotential(Solver *solver, Mat V);
/* Hands the matrices to the KSP. SolverSetUp() does so too, and builds the preconditioner. */
PetscErrorCode SolverSetOperators(Solver *solver, PetscBool assembled);
PetscErrorCode SolverSetUp(Solver *solver, PetscBool assembled);

/* Replaces a load by the trace of the solution. An error names `what` if that is not positive definite. */
PetscErrorCode SolverSolve(Solver *solver, const char what[], Vec v);
/* The same with one application of the preconditioner. */
PetscErrorCode SolverCycle(Solver *solver, Vec v);

/* Fills b and x with all that is known of the last solve. */
PetscErrorCode SolverFillVectors(Solver *solver);
