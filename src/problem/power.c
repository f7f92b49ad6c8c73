/* Products with powers of L, and the steps that solves share with them. All act on fm->work. */
#include "problem/problem.h"

/* The old values remain in fm->other. */
PetscErrorCode ProblemMultiplyMass(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(fm->work, fm->other));
  PetscCall(BaseMultiply(fm->base, fm->other, NULL, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolveMass(FracMG fm)
{
  KSPConvergedReason reason;
  Mat                M;

  PetscFunctionBegin;
  PetscCall(BaseGetMatrices(fm->base, NULL, &M));
  if (!fm->massSolver) PetscCall(MassSolverCreate(M, &fm->massSolver));
  PetscCall(VecCopy(fm->work, fm->other));
  PetscCall(KSPSolve(fm->massSolver, fm->other, fm->work));
  PetscCall(KSPGetConvergedReason(fm->massSolver, &reason));
  PetscCheck(reason > 0, Comm(fm), PETSC_ERR_NOT_CONVERGED, "The solve with M did not converge: %s", KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolveWithoutMean(FracMG fm, Solver *solver, const char what[])
{
  PetscFunctionBegin;
  PetscCall(NullSpaceRemove(&fm->null, PETSC_TRUE, fm->work));
  PetscCall(SolverSolve(solver, what, fm->work));
  PetscCall(NullSpaceRemove(&fm->null, PETSC_FALSE, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L^σ = L^-(1 - σ) L. In this order the solver's error is not amplified. */
static PetscErrorCode ApplyPower(FracMG fm)
{
  PetscFunctionBegin;
  for (PetscInt i = ProblemWholePowers(fm); i >= 0; i--) {
    PetscCall(VecCopy(fm->work, fm->other));
    PetscCall(BaseMultiply(fm->base, fm->other, fm->work, NULL));
    if (i > 0 || ProblemFraction(fm) == 1) PetscCall(ProblemSolveMass(fm));
  }
  if (ProblemFraction(fm) == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemSetUpComplement(fm));
  PetscCall(ProblemSolveWithoutMean(fm, &fm->complement, "The operator L^(1-s)"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemApply(FracMG fm)
{
  Vec            load;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!fm->V) PetscFunctionReturn(ApplyPower(fm));
  PetscCall(VecDuplicate(fm->work, &load));
  PetscCall(MatMult(fm->V, fm->work, load));
  status = ApplyPower(fm);
  PetscCall(VecSwap(load, fm->work));
  if (!status) status = ProblemSolveMass(fm);
  PetscCall(VecAXPY(fm->work, 1, load));
  PetscCall(VecDestroy(&load));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
