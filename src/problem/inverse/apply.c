/*
  Products with L^s + V. The powers just below a whole one m are L^m times a sum with exponents between -1 and 0, which one solve
  gives. It comes last, so that its error is not amplified.
*/
#include "problem/inverse/operator.h"

/* L^power u, with a solver's inverse on top unless that is NULL. */
static PetscErrorCode ApplyTerm(Space *space, PetscInt power, Solver *solver, Vec u, Vec term)
{
  PowerProduct product = {.space = space};
  Tolerance    tolerance;

  PetscFunctionBegin;
  if (power < 0) PetscCall(SpaceSetUpStiffness(space));
  ProductAddPower(&product, power);
  if (solver) ProductAddSolve(&product, solver);
  PetscCall(SettingsGetTolerance(space->settings, &tolerance));
  PetscCall(ProductApply(&product, tolerance, PETSC_FALSE, u, term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumTerms(Operator *op, Vec u, Vec term, Vec f)
{
  Space        *space  = op->space;
  const Powers *sum    = &op->powers;
  Solver       *solver = op->complement;
  PetscReal     error;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(f));
  for (PetscInt m = (PetscInt)PetscCeilReal(sum->exponent[0]); (PetscReal)(m - 1) < PowersHighest(sum); m++) {
    const PetscReal whole = (PetscReal)m, weight = PowersWeight(sum, whole);
    const Powers    below = PowersBetween(sum, whole - 1, whole, -whole);

    if (weight > 0) {
      PetscCall(ApplyTerm(space, m, NULL, u, term));
      PetscCall(VecAXPY(f, weight, term));
    }
    if (!below.n) continue;
    if (!solver->A) PetscCall(SolverSetPowers(solver, space, &below, space->settings->rtol, PETSC_FALSE, &error));
    PetscCall(SolverSetUp(solver));
    PetscCall(ApplyTerm(space, m, solver++, u, term));
    PetscCall(VecAXPY(f, 1, term));
  }
  if (!op->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(op->V, u, term));
  PetscCall(SpaceSolveMass(space, term, term));
  PetscCall(VecAXPY(f, 1, term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApply(Operator *op, Vec u, Vec f)
{
  Vec            copy, term;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(op->space, &copy));
  PetscCall(SpaceGetVec(op->space, &term));
  PetscCall(VecCopy(u, copy));
  status = SumTerms(op, copy, term, f);
  PetscCall(SpaceRestoreVec(op->space, &term));
  PetscCall(SpaceRestoreVec(op->space, &copy));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
