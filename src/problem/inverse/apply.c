/*
  Products with L^s + V. The powers just below a whole one m are L^m times a sum with exponents between -1 and 0, which one solve
  gives. It comes last, so that its error is not amplified.
*/
#include "problem/inverse/product.h"

/* Adds weight L^power u to the result, with a solver's inverse on top unless that is NULL. */
static PetscErrorCode AddPiece(FracMG fm, PetscReal weight, PetscInt power, Solver *solver, Vec u, Vec result)
{
  PowerProduct product = {0};

  PetscFunctionBegin;
  if (power < 0) PetscCall(ProblemSetUpOrdinary(fm));
  ProductAddPower(fm, power, &product);
  if (solver) ProductAddSolve(solver, &product);
  PetscCall(VecCopy(u, fm->work));
  PetscCall(ProductApply(fm, &product, PETSC_FALSE));
  PetscCall(VecAXPY(result, weight, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPieces(FracMG fm, Vec u, Vec result)
{
  const Powers *sum    = &fm->powers;
  Solver       *solver = fm->complement;

  PetscFunctionBegin;
  for (PetscInt m = (PetscInt)PetscCeilReal(sum->exponent[0]); (PetscReal)(m - 1) < PowersHighest(sum); m++) {
    const PetscReal whole = (PetscReal)m, weight = PowersWeight(sum, whole);
    const Powers    below = PowersBetween(sum, whole - 1, whole, -whole);

    if (weight > 0) PetscCall(AddPiece(fm, weight, m, NULL, u, result));
    if (!below.n) continue;
    PetscCall(ProblemSetUpComplement(fm, &below, solver));
    PetscCall(AddPiece(fm, 1, m, solver++, u, result));
  }
  if (!fm->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(fm->V, u, fm->work));
  PetscCall(ProblemSolveMass(fm));
  PetscCall(VecAXPY(result, 1, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemApply(FracMG fm)
{
  Vec            u, result;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, &u));
  PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, &result));
  PetscCall(VecCopy(fm->work, u));
  status = AddPieces(fm, u, result);
  PetscCall(VecCopy(result, fm->work));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&result));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
