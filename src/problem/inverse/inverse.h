/* The inverse of one Operator: its axes and its solvers. */
#pragma once
#include "problem/inverse/operator.h"

typedef struct {
  Operator  op;      /* a copy, with its own reference to V */
  Factors   factors; /* of its powers */
  PetscReal rtol;    /* asked of the axes */
  PetscReal axisError;
  Solver   *main;    /* on loan; for the factors' fraction, or else for their core */
  Solver    core;    /* for that, beside a fraction */
  PetscBool refined; /* a negative V has called for a finer axis than rtol gives */
  /* The KSP's limits, for which the fallback and that axis were chosen: */
  Tolerance tolerance;
  PetscInt  maxIterations;
} Inverse;

/* inverse.c */
/* It borrows a solver, which it resets when it is destroyed. */
PetscErrorCode InverseCreate(const Operator *op, PetscReal rtol, Solver *main, Inverse **inverse);
PetscErrorCode InverseDestroy(Inverse **inverse);
/* Whether an operator has the same axes, so that at most its V and its shift differ. */
PetscBool InverseServes(const Inverse *inverse, const Operator *op, PetscReal rtol);
/* Builds the extensions for such an operator. It forgets every choice that was made for another V, or other limits of the KSP. */
PetscErrorCode InverseSetOperator(Inverse *inverse, const Operator *op);
/* Builds the preconditioners. */
PetscErrorCode InverseSetUp(Inverse *inverse);
PetscErrorCode InverseRefineAxis(Inverse *inverse, PetscReal rtol);

/* Whether it takes just the main solver. */
static inline PetscBool InverseHasOneFactor(const Inverse *inverse)
{
  return (PetscBool)(inverse->factors.whole == 0 && inverse->factors.fraction == 0);
}

/* solve.c: from a load to values. */
PetscErrorCode InverseSolve(Inverse *inverse, Vec load, Vec u);
/* With other tolerances for the residual and for u. It never loosens one that the user gave the KSP. */
PetscErrorCode InverseSolveTo(Inverse *inverse, PetscReal rtol, PetscReal accuracy, Vec load, Vec u);
/* A symmetric positive definite approximation of that. */
PetscErrorCode InversePrecondition(Inverse *inverse, Vec load, Vec u);

/* definite.c: they refuse a V that leaves the operator singular or indefinite, by its values and by a solve. */
PetscErrorCode OperatorCheckPotential(const Operator *op);
PetscErrorCode InverseCheckDefinite(Inverse *inverse);
