/*
  The potential's matrix. Nodal values v, whose least is above -c for some c >= 0, give R M R - c M with R = diag(sqrt(v + c)).
  That is symmetric, exact for a constant v or a diagonal M, and never below min(v) M, however v jumps.
*/
#include "problem/problem.h"

static PetscErrorCode CreateRoots(FracMG fm, Vec *roots)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(fm->v, roots));
  PetscCall(VecCopy(fm->v, *roots));
  PetscCall(VecShift(*roots, -PetscMin(fm->lowestV, 0)));
  PetscCall(VecSqrtAbs(*roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleNodal(FracMG fm)
{
  Vec roots;
  Mat M;

  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, fm->v, "The potential V", PETSC_FALSE));
  PetscCall(VecMin(fm->v, NULL, &fm->lowestV));
  PetscCall(CreateRoots(fm, &roots));
  PetscCall(ProblemGather(fm, roots, fm->work));
  PetscCall(VecDestroy(&roots));
  PetscCall(BaseGetMatrices(fm->base, NULL, &M));
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &fm->V));
  PetscCall(MatDiagonalScale(fm->V, fm->work, fm->work));
  if (fm->lowestV < 0) PetscCall(MatAXPY(fm->V, fm->lowestV, M, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpPotential(FracMG fm)
{
  PetscReal         norm = 0;
  CoefficientRanges seen;

  PetscFunctionBegin;
  if (fm->haveV) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&fm->V));
  if (fm->v) PetscCall(AssembleNodal(fm));
  else if (fm->terms[FRACMG_POTENTIAL].evaluate) {
    PetscCall(FormAssemble(fm->mesh, &(Form){.reaction = &fm->terms[FRACMG_POTENTIAL]}, &fm->V, &seen));
    fm->lowestV = seen.reaction.low;
  }
  if (fm->V) PetscCall(MatNorm(fm->V, NORM_INFINITY, &norm));
  if (norm == 0) PetscCall(MatDestroy(&fm->V));
  fm->haveV    = PETSC_TRUE;
  fm->checkedV = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemPotentialLoad(FracMG fm, Vec nodal, Vec rows)
{
  Vec roots, scaled, part;

  PetscFunctionBegin;
  if (!fm->v) PetscFunctionReturn(FormMultiply(fm->mesh, &(Form){.reaction = &fm->terms[FRACMG_POTENTIAL]}, nodal, rows));
  PetscCall(CreateRoots(fm, &roots));
  PetscCall(VecDuplicate(nodal, &scaled));
  PetscCall(VecDuplicate(rows, &part));
  PetscCall(VecPointwiseMult(scaled, roots, nodal));
  PetscCall(FormMultiply(fm->mesh, &massForm, scaled, rows));
  PetscCall(ProblemGather(fm, roots, part));
  PetscCall(VecPointwiseMult(rows, rows, part));
  PetscCall(FormMultiply(fm->mesh, &massForm, nodal, part));
  PetscCall(VecAXPY(rows, PetscMin(fm->lowestV, 0), part));
  PetscCall(VecDestroy(&roots));
  PetscCall(VecDestroy(&scaled));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}
