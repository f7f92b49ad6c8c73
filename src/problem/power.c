/* Powers of L, acting on fm->work. */
#include "problem/problem.h"

/* The old values remain in fm->other. */
PetscErrorCode ProblemMultiplyMass(FracMG fm)
{
  Mat M;

  PetscFunctionBegin;
  PetscCall(BaseGetMatrices(fm->base, NULL, &M));
  PetscCall(VecCopy(fm->work, fm->other));
  PetscCall(MatMult(M, fm->other, fm->work));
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

/* A solve within the functions of zero mean, where L has a null space. */
static PetscErrorCode SolveWithoutMean(FracMG fm, Solver *solver, const char what[])
{
  PetscFunctionBegin;
  PetscCall(ProblemRemoveMean(fm, PETSC_TRUE, fm->work));
  PetscCall(SolverSolve(solver, what, fm->work));
  PetscCall(ProblemRemoveMean(fm, PETSC_FALSE, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolve(FracMG fm)
{
  PetscFunctionBegin;
  fm->source.evaluate = NULL;
  for (PetscInt i = 0; i < ProblemWholePowers(fm); i++) {
    PetscCall(SolveWithoutMean(fm, &fm->ordinary, "The operator L"));
    PetscCall(ProblemMultiplyMass(fm));
  }
  PetscCall(fm->V ? SolverSolve(&fm->main, "The operator L^s + V", fm->work) : SolveWithoutMean(fm, &fm->main, "The operator L^s"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L^σ = L^-(1 - σ) L. In this order the solver's error is not amplified. */
static PetscErrorCode ApplyPower(FracMG fm)
{
  Mat K;

  PetscFunctionBegin;
  PetscCall(BaseGetMatrices(fm->base, &K, NULL));
  for (PetscInt i = ProblemWholePowers(fm); i >= 0; i--) {
    PetscCall(VecCopy(fm->work, fm->other));
    PetscCall(MatMult(K, fm->other, fm->work));
    if (i > 0 || ProblemFraction(fm) == 1) PetscCall(ProblemSolveMass(fm));
  }
  if (ProblemFraction(fm) == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemSetUpComplement(fm));
  PetscCall(SolveWithoutMean(fm, &fm->complement, "The operator L^(1-s)"));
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
