/* A Krylov solver for one extension, seen from Ω: a load goes in, and the trace u comes out. Both are over the pencil's rows. */
#pragma once
#include "mat/extension/extension.h"
#include "mat/pencil/nullspace.h"
#include "problem/solver/krylov.h"

/* What all the solvers of one problem have in common. Those without the user's KSP are inner ones. */
typedef struct {
  KSP          ksp;       /* the user's */
  PetscBool    assembled; /* that gets an AIJ matrix */
  Monitor      monitor;
  Instructions instructions;
} SolverSettings;

/* What one solve is asked for. */
typedef struct {
  PetscReal rtol;     /* of the residual */
  PetscReal accuracy; /* of u at every node, relative to its largest value; 0 leaves the test to the residual */
  PetscBool mayFail;  /* a solve that is slow or fails raises no error, and only leaves the solver `failed` */
} Tolerance;

/* What the extension's vectors hold of the last solve. */
typedef enum {
  KEPT_ALL,
  KEPT_MODES, /* x holds the solution in modes, and b nothing */
  KEPT_TRACE  /* neither holds anything */
} Kept;

/* It starts with only its settings and its name. */
typedef struct {
  const SolverSettings *settings;
  const char           *name; /* of the operator, without V, for errors */
  KSP                   ksp;
  Fallback              fallback; /* its owner may change it before SolverSetOperators() */
  Mat                   A;        /* NULL until an axis is set */
  Mat                   pmat;     /* A itself, unless that is singular */
  Mat                   aij;      /* A's entries, if the KSP is to have them */
  PetscObjectState      aijState; /* when its entries were A's */
  Vec                   b, x;     /* of the extension */
  Vec                   load, u;  /* of the last solve */
  Kept                  kept;
  PetscReal             reduction;    /* of the residual in the last solve */
  PetscBool             failed;       /* the KSP and the vectors must be renewed before the next solve */
  PetscBool             lacksNatural; /* the natural norm was taken from a type that has none */
  PetscBool             shown;        /* the user has the KSP, and may read its vectors */
} Solver;

/* solver.c */
/* Gives it KSPTRACECG with PCFRACMG in the natural norm. An inner solver gets that at its first set-up. */
PetscErrorCode SolverCreateKSP(MPI_Comm comm, Solver *solver);
/* Drops the matrices, and keeps the KSP's settings. */
PetscErrorCode SolverReset(Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);

PetscErrorCode SolverSetAxis(Solver *solver, Pencil *pencil, const Axis *axis);
/* Solves with weight K + shift M. The null space, which may be NULL, is that of K, and must outlive the matrices. */
PetscErrorCode SolverSetStiffness(Solver *solver, Pencil *pencil, PetscReal weight, PetscReal shift, const NullSpace *null);
PetscErrorCode SolverSetPotential(Solver *solver, Mat V);
/* Hands the matrices to the KSP. SolverSetUp() does so too, and builds the preconditioner. */
PetscErrorCode SolverSetOperators(Solver *solver);
PetscErrorCode SolverSetUp(Solver *solver);

/* solve.c: the load and u may be one vector. */
PetscErrorCode SolverSolve(Solver *solver, Tolerance tolerance, Vec load, Vec u);
/* One application of the preconditioner. */
PetscErrorCode SolverCycle(Solver *solver, Vec load, Vec u);
/* Fills b and x with all that is known of the last solve. */
PetscErrorCode SolverFillVectors(Solver *solver);

/* One call of KSPSolve() for solver->load. */
typedef struct {
  Solver   *solver;
  Tolerance tolerance;
  Vec       scratch;
  PetscBool extreme;    /* the load needs scaling */
  PetscBool overBudget; /* it took the iterations that FallbackGetBudget() allows */
  Outcome   outcome;
} SolverAttempt;

/* fallback.c */
/* The state to start from: the direct fallback for a dense K that is unlike a Laplacian, and otherwise none. */
PetscErrorCode FallbackAnticipate(Pencil *pencil, Fallback *fallback);
/* The iterations that the next attempt may take before a fallback is considered, or 0 for any number. */
PetscErrorCode FallbackGetBudget(const Solver *solver, PetscInt *budget);
/* Their context is a SolverAttempt. */
extern const Retry fallbackRetries[];
