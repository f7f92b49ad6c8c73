/* Solutions for white noise. */
#include "problem/space/normals.h"

/* A lone row's load is the root of its mass times its normal number. */
static PetscErrorCode SampleLone(FracMG fm, Vec normals, PetscScalar *lone[])
{
  PetscFunctionBegin;
  PetscCall(ProblemActOnLone(fm, FRACMG_WEAK_INVERSE, normals, lone));
  for (PetscInt i = 0; i < ProblemCountLone(fm); i++) (*lone)[i] *= PetscSqrtReal(fm->matrices->lone[i].m);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual's norm weighs all modes of noise alike, so it need not fall far below the axis's error. */
static PetscErrorCode SolveForNoise(FracMG fm)
{
  const PetscBool plain = (PetscBool)(ProblemHasOneFactor(fm) && !fm->V && fm->shared.accuracy > 0);

  return plain ? ProblemSolveTo(fm, fm->rtol / 10, fm->rtol) : ProblemSolve(fm);
}

PetscErrorCode FracMGSample(FracMG fm, PetscInt64 seed, PetscInt number, Vec u)
{
  PetscScalar *lone = NULL;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The sample u", PETSC_FALSE));
  PetscCall(FracMGSetUp(fm));
  if (fm->massRange.lo == 0) PetscCall(BaseFindMassRange(fm->base, &fm->massRange));
  PetscCall(ProblemDrawNormals(fm, seed, number, u));
  PetscCall(ProblemGather(fm, u, fm->work));
  PetscCall(BaseMultiplyMassRoot(fm->base, fm->massRange, fm->rtol, fm->work));
  PetscCall(ProblemAddLiftLoad(fm, -1));
  PetscCall(SolveForNoise(fm));
  if (fm->matrices) PetscCall(SampleLone(fm, u, &lone));
  PetscCall(ProblemDeliver(fm, fm->lift, &lone, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
