/* Solutions for white noise, whose load is R ξ for standard normal numbers ξ and a root R R' = M. */
#include "problem/api/problem.h"

/* A decoupled row's root is that of its mass. */
static PetscErrorCode SampleDecoupled(const Operator *op, Vec u)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(OperatorActOnDecoupled(op, FRACMG_WEAK_INVERSE, u, u));
  PetscCall(VecGetArray(u, &values));
  for (PetscInt i = 0; i < SpaceCountDecoupled(op->space); i++) {
    const DecoupledRow row = SpaceDecoupledRow(op->space, i);

    values[row.node] *= PetscSqrtReal(row.m);
  }
  PetscCall(VecRestoreArray(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual's norm weighs all modes of noise alike, so it need not fall far below the axis's error. */
static PetscErrorCode SolveForNoise(Operator *op, Inverse *inverse, Vec normals, Vec rows)
{
  Space          *space = op->space;
  const PetscReal rtol  = space->settings->rtol;
  const PetscBool plain = (PetscBool)(InverseHasOneFactor(inverse) && !op->V && inverse->tolerance.accuracy > 0);

  PetscFunctionBegin;
  if (space->massRange.lo == 0) PetscCall(PencilFindMassRange(space->pencil, &space->massRange));
  PetscCall(SpaceGather(space, normals, rows));
  PetscCall(PencilMultiplyMassRoot(space->pencil, space->massRange, rtol, rows));
  PetscCall(OperatorAddLiftLoad(op, -1, rows));
  PetscCall(plain ? InverseSolveTo(inverse, rtol / 10, rtol, rows, rows) : InverseSolve(inverse, rows, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSample(FracMG fm, PetscInt64 seed, PetscInt number, Vec u)
{
  Inverse       *inverse;
  PetscErrorCode status;
  Vec            rows;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The sample u", PETSC_FALSE));
  PetscCall(ProblemGetInverse(fm, &inverse));
  PetscCall(SpaceDrawNormals(&fm->space, seed, number, u));
  PetscCall(SampleDecoupled(&fm->op, u));
  PetscCall(SpaceGetVec(&fm->space, &rows));
  status = SolveForNoise(&fm->op, inverse, u, rows);
  if (!status) status = SpaceExpand(&fm->space, rows, fm->space.lift.v, u);
  PetscCall(SpaceRestoreVec(&fm->space, &rows));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
