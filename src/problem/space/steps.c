/* The steps that solves, products and jobs share. */
#include "problem/api/problem.h"

/* The old values remain in fm->other. */
PetscErrorCode ProblemMultiplyMass(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(fm->work, fm->other));
  PetscCall(PencilMultiply(fm->pencil, fm->other, NULL, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemMassNorm(FracMG fm, Vec v, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(PencilMultiply(fm->pencil, v, NULL, fm->other));
  PetscCall(VecDot(v, fm->other, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolveMass(FracMG fm)
{
  KSPConvergedReason reason;
  Mat                M;

  PetscFunctionBegin;
  PetscCall(PencilGetMatrices(fm->pencil, NULL, &M));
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
