/* Solutions for white noise, whose load is R ξ for standard normal numbers ξ and a root R R' = M. */
#include "problem/api/problem.h"

/* A decoupled row's root is that of its mass. */
static PetscErrorCode SampleDecoupled(const Operator *op, Vec u)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(OperatorActOnDecoupled(op, FRACMG_WEAK_INVERSE, u, u));
  PetscCall(VecGetArray(u, &values));
  for (PetscInt i = 0; i < op->space->ndecoupled; i++) {
    const DecoupledRow row = op->space->decoupled[i];

    values[row.node] *= PetscSqrtReal(row.m);
  }
  PetscCall(VecRestoreArray(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Operator *op;
  Inverse  *inverse;
  Vec       normals, rows;
} Sample;

/* The residual's norm weighs all modes of noise alike, so it need not fall far below the axis's error. */
static PetscErrorCode SolveForNoise(void *ctx, const Lift *lift, PetscInt first, PetscInt count)
{
  const Sample   *s     = ctx;
  Space          *space = s->op->space;
  const PetscReal rtol  = space->settings->rtol;
  const PetscBool plain = (PetscBool)(InverseHasOneFactor(s->inverse) && !s->op->V && s->inverse->tolerance.accuracy > 0);

  PetscFunctionBegin;
  if (space->massRange.lo == 0) PetscCall(PencilFindMassRange(space->pencil, &space->massRange));
  PetscCall(SpaceGather(space, s->normals, s->rows));
  PetscCall(PencilMultiplyMassRoot(space->pencil, space->massRange, rtol, s->rows));
  PetscCall(OperatorAddLiftLoad(s->op, lift, -1, s->rows));
  PetscCall(plain ? InverseSolveTo(s->inverse, rtol / 10, rtol, s->rows, s->rows) : InverseSolve(s->inverse, s->rows, s->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSample(FracMG fm, PetscInt64 seed, PetscInt number, Vec u)
{
  Sample         sample = {.normals = u};
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  sample.op = &fm->op;
  PetscCall(ProblemCheckVec(fm, u, "The sample u", PETSC_FALSE));
  PetscCall(ProblemGetInverse(fm, &sample.inverse));
  PetscCall(SpaceDrawNormals(&fm->space, seed, number, u));
  PetscCall(SampleDecoupled(&fm->op, u));
  PetscCall(SpaceGetVec(&fm->space, &sample.rows));
  status = OperatorSolveLifted(&fm->op, &(LiftedJob){SolveForNoise, &sample, 1, .rows = &sample.rows});
  if (!status) status = SpaceExpand(&fm->space, sample.rows, fm->space.lift.boundary, u);
  PetscCall(SpaceRestoreVec(&fm->space, &sample.rows));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
