/* Solutions for white noise. */
#include "problem/api/problem.h"

/* A decoupled row's load is the root of its mass times its normal number. */
static PetscErrorCode SampleDecoupled(FracMG fm, Vec normals, PetscScalar *decoupled[])
{
  PetscFunctionBegin;
  PetscCall(ProblemActOnDecoupled(fm, FRACMG_WEAK_INVERSE, normals, decoupled));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) (*decoupled)[i] *= PetscSqrtReal(fm->matrices->decoupled[i].m);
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
  PetscScalar *decoupled = NULL;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The sample u", PETSC_FALSE));
  PetscCall(FracMGSetUp(fm));
  if (fm->massRange.lo == 0) PetscCall(PencilFindMassRange(fm->pencil, &fm->massRange));
  PetscCall(ProblemDrawNormals(fm, seed, number, u));
  PetscCall(ProblemGather(fm, u, fm->work));
  PetscCall(PencilMultiplyMassRoot(fm->pencil, fm->massRange, fm->rtol, fm->work));
  PetscCall(ProblemAddLiftLoad(fm, -1));
  PetscCall(SolveForNoise(fm));
  if (fm->matrices) PetscCall(SampleDecoupled(fm, u, &decoupled));
  PetscCall(ProblemDeliver(fm, fm->lift, &decoupled, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
