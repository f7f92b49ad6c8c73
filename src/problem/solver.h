/* A Krylov solver for one extension, seen from the base: a load goes in, and a trace comes out. */
#pragma once
#include "extension/extension.h"
#include "krylov/guard.h"

/* What all the solvers of one problem have in common. */
typedef struct {
  Monitor      monitor;
  Instructions instructions;
} SolverSettings;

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
} Solver;

/* CG with PCFRACMG in the natural norm. */
PetscErrorCode SolverCreate(PetscObject parent, const SolverSettings *settings, Solver *solver);
/* Drops the matrices, and keeps the KSP's settings. */
PetscErrorCode SolverReset(Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);

PetscErrorCode SolverSetAxis(Solver *solver, Base *base, const Axis *axis);
/* Solves with K itself. If `singular`, K annihilates constants, and hi bounds its spectrum. */
PetscErrorCode SolverSetStiffness(Solver *solver, Base *base, PetscBool singular, PetscReal hi);
PetscErrorCode SolverSetPotential(Solver *solver, Mat V);
/* Hands the matrices to the KSP. SolverSetUp() does so too, and builds the preconditioner. */
PetscErrorCode SolverSetOperators(Solver *solver, PetscBool assembled);
PetscErrorCode SolverSetUp(Solver *solver, PetscBool assembled);

/* Replaces a load by the trace of the solution. An error names `what` if that is not positive definite. */
PetscErrorCode SolverSolve(Solver *solver, const char what[], Vec v);
/* The same with one application of the preconditioner. */
PetscErrorCode SolverCycle(Solver *solver, Vec v);
