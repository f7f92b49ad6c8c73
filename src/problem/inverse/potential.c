/*
  The potential's matrix. Nodal values v, whose least is above -c for some c >= 0, give R M R - c M with R = diag(sqrt(v + c)).
  That is symmetric, exact for a constant v or a diagonal M, and never below min(v) M, however v jumps.
*/
#include "fem/assembly/integrate.h"
#include "problem/api/problem.h"

static const char liftLoadName[] = "fracmg_potential_load"; /* composed with the lift, so that it goes with it */

/* It also finds the least value. */
static PetscErrorCode CreateRoots(FracMG fm, Vec *roots)
{
  Vec filled;

  PetscFunctionBegin;
  PetscCall(ProblemFillGaps(fm, fm->v, &filled));
  PetscCall(VecMin(filled, NULL, &fm->lowestV));
  PetscCall(VecDuplicate(filled, roots));
  PetscCall(VecCopy(filled, *roots));
  PetscCall(VecDestroy(&filled));
  PetscCall(VecShift(*roots, -PetscMin(fm->lowestV, 0)));
  PetscCall(VecSqrtAbs(*roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleNodal(FracMG fm)
{
  Vec roots;
  Mat M;

  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, fm->v, "The potential V", PETSC_TRUE));
  PetscCall(CreateRoots(fm, &roots));
  PetscCall(ProblemGather(fm, roots, fm->work));
  PetscCall(VecDestroy(&roots));
  PetscCall(PencilGetMatrices(fm->pencil, NULL, &M));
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
  PetscCall(MatDestroy(&fm->shiftedV));
  if (fm->lift) PetscCall(PetscObjectCompose((PetscObject)fm->lift, liftLoadName, NULL));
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

PetscErrorCode ProblemShiftPotential(FracMG fm)
{
  Mat M;

  PetscFunctionBegin;
  if (fm->shiftedV || !fm->V) PetscFunctionReturn(PETSC_SUCCESS);
  if (fm->target.shift == 0) {
    fm->shiftedV = fm->V;
    PetscFunctionReturn(PetscObjectReference((PetscObject)fm->V));
  }
  PetscCall(PencilGetMatrices(fm->pencil, NULL, &M));
  PetscCall(MatDuplicate(fm->V, MAT_COPY_VALUES, &fm->shiftedV));
  PetscCall(MatAXPY(fm->shiftedV, fm->target.shift, M, UNKNOWN_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The loads of V times a function given at all nodes. */
static PetscErrorCode PotentialLoad(FracMG fm, Vec nodal, Vec rows)
{
  Vec roots, scaled, part;

  PetscFunctionBegin;
  if (!fm->v) PetscFunctionReturn(FormMultiply(fm->mesh, &(Form){.reaction = &fm->terms[FRACMG_POTENTIAL]}, nodal, rows));
  PetscCall(CreateRoots(fm, &roots));
  PetscCall(VecDuplicate(nodal, &scaled));
  PetscCall(VecDuplicate(rows, &part));
  PetscCall(VecPointwiseMult(scaled, roots, nodal));
  PetscCall(MeshMultiplyMass(fm->mesh, scaled, rows));
  PetscCall(ProblemGather(fm, roots, part));
  PetscCall(VecPointwiseMult(rows, rows, part));
  PetscCall(MeshMultiplyMass(fm->mesh, nodal, part));
  PetscCall(VecAXPY(rows, PetscMin(fm->lowestV, 0), part));
  PetscCall(VecDestroy(&roots));
  PetscCall(VecDestroy(&scaled));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetLiftLoad(FracMG fm, Vec *load)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)fm->lift, liftLoadName, (PetscObject *)load));
  if (*load) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(fm->work, load));
  status = PotentialLoad(fm, fm->lift, *load);
  if (!status) status = PetscObjectCompose((PetscObject)fm->lift, liftLoadName, (PetscObject)*load);
  PetscCall(PetscObjectDereference((PetscObject)*load));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
