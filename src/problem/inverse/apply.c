/*
  Products with L^s + V. The powers just below a whole one m are L^m times a sum with exponents between -1 and 0, which one solve
  gives. It comes last, so that its error is not amplified.
*/
#include "problem/inverse/operator.h"

/* One product with the powers of L, each divided by L if `lowered` is 1. It then takes a load. */
typedef struct {
  Operator *op;
  PetscInt  lowered;
  PetscReal axisRtol;
  Tolerance tolerance;
  Vec       u, term;
} Application;

/* Adds a multiple of L^power u to f, with a solver's inverse on top unless that is NULL. */
static PetscErrorCode AddTerm(const Application *a, PetscReal weight, PetscInt power, Solver *solver, Vec f)
{
  PowerProduct product = {.space = a->op->space};

  PetscFunctionBegin;
  if (power < 0) PetscCall(SpaceSetUpStiffness(product.space));
  ProductAddPower(&product, power - a->lowered);
  if (solver) ProductAddSolve(&product, solver);
  PetscCall(ProductApply(&product, a->tolerance, (PetscBool)a->lowered, a->u, a->term));
  PetscCall(VecAXPY(f, weight, a->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumTerms(const Application *a, Vec f)
{
  Operator     *op     = a->op;
  const Powers *sum    = &op->powers;
  Solver       *solver = op->complement;
  PetscReal     error;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(f));
  for (PetscInt m = (PetscInt)PetscCeilReal(sum->exponent[0]); (PetscReal)(m - 1) < PowersHighest(sum); m++) {
    const PetscReal whole = (PetscReal)m, weight = PowersWeight(sum, whole);
    const Powers    below = PowersBetween(sum, whole - 1, whole, -whole);

    if (weight > 0 && (m > 0 || !a->lowered)) PetscCall(AddTerm(a, weight, m, NULL, f));
    if (!below.n) continue;
    if (!solver->A) PetscCall(SolverSetPowers(solver, op->space, &below, a->axisRtol, PETSC_FALSE, &error));
    PetscCall(SolverSetUp(solver));
    PetscCall(AddTerm(a, 1, m, solver++, f));
  }
  if (!op->V || a->lowered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(op->V, a->u, a->term));
  PetscCall(SpaceSolveMass(op->space, a->term, a->term));
  PetscCall(VecAXPY(f, 1, a->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Operator *op, PetscInt lowered, PetscReal rtol, Vec u, Vec f)
{
  Space         *space = op->space;
  Application    a     = {op, lowered, rtol > 0 ? rtol : space->settings->rtol, .tolerance = {.rtol = rtol / 1000}};
  PetscErrorCode status;

  PetscFunctionBegin;
  if (rtol == 0) PetscCall(SettingsGetTolerance(space->settings, &a.tolerance));
  PetscCall(SpaceGetVec(space, &a.u));
  PetscCall(SpaceGetVec(space, &a.term));
  PetscCall(VecCopy(u, a.u));
  status = SumTerms(&a, f);
  PetscCall(SpaceRestoreVec(space, &a.term));
  PetscCall(SpaceRestoreVec(space, &a.u));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApply(Operator *op, Vec u, Vec f)
{
  return Apply(op, 0, 0, u, f);
}

PetscErrorCode OperatorApplyOverL(Operator *op, PetscReal rtol, Vec load, Vec f)
{
  return Apply(op, 1, rtol, load, f);
}
