/* A Krylov solver for one extension, seen from the pencil: a load goes in, and a trace comes out. */
#pragma once
#include "mat/extension/extension.h"
#include "mat/pencil/nullspace.h"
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
  PetscBool             failed;       /* by a failure, whose traces must go before the next solve */
  PetscBool             lacksNatural; /* the natural norm was taken from a type that has none */
  Vec                   load, u;      /* over the pencil's rows */
  Kept                  kept;
  PetscBool             shown;     /* the user has the KSP, and may read its vectors */
  PetscReal             reduction; /* of the residual in the last solve */
  PetscBool             rebound;   /* its hierarchy has been built again, for thin cells */
  PetscBool             mayFail;   /* a solve that is slow or fails raises no error, and only leaves the solver failed */
} Solver;

/* KSPTRACECG with PCFRACMG in the natural norm. */
PetscErrorCode SolverCreate(PetscObject parent, const SolverSettings *settings, Solver *solver);
/* Drops the matrices, and keeps the KSP's settings. */
PetscErrorCode SolverReset(Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);

PetscErrorCode SolverSetAxis(Solver *solver, Pencil *pencil, const Axis *axis);
/* Solves with weight K + shift M. The null space, which may be NULL, is that of K, and must outlive the matrices. */
PetscErrorCode SolverSetStiffness(Solver *solver, Pencil *pencil, PetscReal weight, PetscReal shift, const NullSpace *null);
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

/* fallback.c */
/* Chooses factors at once for a dense K that is unlike a Laplacian. */
PetscErrorCode FallbackAnticipate(Pencil *pencil);
/* The iterations that the next solve may take before we think again, or 0 for any number. */
PetscErrorCode FallbackGetBudget(const Solver *solver, PetscInt *budget);
/* After a solve that has used up its budget or its iterations: decides, and readies the solver if another try is worth it. */
PetscErrorCode FallbackApply(Solver *solver, PetscReal reduction, PetscBool *again);

/* renew.c */
/* Readies a KSP of any type for a matrix of another size. It drops the matrix and all vectors, and keeps every setting. */
PetscErrorCode RenewKSP(KSP ksp);
