/*
  Results u = v + w for a lift v, where w has homogeneous conditions and the source f - (L^s + V) v.

  The error of w is relative to its own size. But v may be far larger than u: a weak c lets a flux pile up, while a V or a short
  time keeps u small. Such a result is computed again with a shifted lift that is no larger than u. If f is what cancels v, no
  lift helps, and both parts are computed to a tighter tolerance.
*/
#include "fem/assembly/assembly.h"
#include "problem/inverse/operator.h"

static const PetscReal cancelling = 5;     /* the most that v may exceed u by */
static const PetscReal alike      = 8;     /* results within this factor of each other share a lift */
static const PetscReal nothing    = 1e-30; /* a result this far below v is 0 */
static const PetscReal tightest   = 1e-9;  /* of a lift's rtol */

/* The load of V times the boundary values, which the operator keeps. */
static PetscErrorCode SetUpBoundaryLoad(Operator *op)
{
  const Space   *space = op->space;
  const Form     form  = {.reaction = &space->settings->terms[FRACMG_POTENTIAL]};
  PetscErrorCode status;

  PetscFunctionBegin;
  if (op->boundaryLoad) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCreateVec(space, &op->boundaryLoad));
  status = FormMultiply(space->mesh, &form, space->lift.boundary, op->boundaryLoad);
  if (status) PetscCall(VecDestroy(&op->boundaryLoad));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the positive powers of L times a shifted lift, but for its sign. */
static PetscErrorCode LoadOfResidual(const Operator *op, const Lift *lift, Vec load)
{
  Operator       accurate = OperatorShifted(op, &op->powers, 0);
  PetscErrorCode status;

  PetscFunctionBegin;
  status = OperatorApplyOverL(&accurate, lift->rtol, lift->residual, load);
  PetscCall(OperatorDropPowers(&accurate));
  PetscCall(status);
  PetscCall(SpaceMultiplyMass(op->space, load, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where L v is a constant m, each positive power of L gives that m, and the power 0 gives v. */
static PetscErrorCode AddLiftLoad(Operator *op, const Lift *lift, PetscReal factor, Vec part, Vec load)
{
  const PetscReal constant = PowersAt(&op->powers, 0);
  const Powers    positive = PowersBetween(&op->powers, 0, PETSC_MAX_REAL, 0);

  PetscFunctionBegin;
  if (lift->imbalance) PetscCall(VecAXPY(load, -factor * PowersAt(&positive, 1), lift->imbalance));
  if (lift->residual) {
    PetscCall(LoadOfResidual(op, lift, part));
    PetscCall(VecAXPY(load, -factor, part));
  }
  if (constant > 0) {
    PetscCall(MeshMultiplyMass(op->space->mesh, lift->boundary, part));
    PetscCall(VecAXPY(load, factor * constant, part));
    PetscCall(PencilMultiply(op->space->pencil, lift->v, NULL, part));
    PetscCall(VecAXPY(load, factor * constant, part));
  }
  if (!op->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetUpBoundaryLoad(op));
  PetscCall(MatMultAdd(op->V, lift->v, op->boundaryLoad, part));
  PetscCall(VecAXPY(load, factor, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorAddLiftLoad(Operator *op, const Lift *lift, PetscReal factor, Vec load)
{
  PetscErrorCode status;
  Vec            part;

  PetscFunctionBegin;
  if (!lift->v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceGetVec(op->space, &part));
  status = AddLiftLoad(op, lift, factor, part, load);
  PetscCall(SpaceRestoreVec(op->space, &part));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sizes are largest values. */
typedef struct {
  Operator  *op;
  LiftedJob *job;
  Lift       shifted;
  PetscInt   first, count;       /* the results of the next attempt */
  PetscReal  ofBoundary, ofLift; /* the second of the space's own */
  PetscReal *ofResult, *ofPart;  /* for each result: its own size, and that of the lift in it */
} LiftedAttempt;

static PetscErrorCode Attempt(void *ctx)
{
  LiftedAttempt *a    = ctx;
  const Lift    *lift = a->shifted.v ? &a->shifted : &a->op->space->lift;

  PetscFunctionBegin;
  PetscCall(a->job->solve(a->job->ctx, lift, a->first, a->count));
  for (PetscInt i = a->first; i < a->first + a->count; i++) {
    PetscCall(VecAXPY(a->job->rows[i], 1, lift->v));
    PetscCall(VecNorm(lift->v, NORM_INFINITY, &a->ofPart[i]));
    PetscCall(VecNorm(a->job->rows[i], NORM_INFINITY, &a->ofResult[i]));
    if (a->job->bySource && lift->rtol > 0) a->ofPart[i] *= lift->rtol > tightest ? lift->rtol / a->op->space->settings->rtol : 0;
    a->ofResult[i] = PetscMax(a->ofResult[i], a->ofBoundary);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Cancels(const LiftedAttempt *a, PetscInt i)
{
  return (PetscBool)(i < a->job->n && a->ofResult[i] > nothing * a->ofLift && a->ofPart[i] > cancelling * a->ofResult[i]);
}

static PetscErrorCode LiftIsTooLarge(void *ctx, PetscBool *fires)
{
  LiftedAttempt *a = ctx;

  while (a->first < a->job->n && !Cancels(a, a->first)) a->first++;
  *fires = (PetscBool)(a->first < a->job->n && a->op->space->settings->axis == FRACMG_AXIS_FITTED);
  return PETSC_SUCCESS;
}

/* A lift falls no faster than the inverse of its shift, so this does not overshoot. A larger shift would leave a rougher source. */
static PetscErrorCode ShrinkLift(void *ctx)
{
  LiftedAttempt  *a     = ctx;
  Space          *space = a->op->space;
  const PetscReal rtol = space->settings->rtol, goal = a->ofResult[a->first], *next = a->ofResult + a->first;
  PetscReal       shift = space->lo, size = a->ofLift;

  PetscFunctionBegin;
  a->count = 1;
  while (Cancels(a, a->first + a->count) && next[a->count] >= goal && next[a->count] <= alike * goal) a->count++;
  if (a->job->bySource) PetscCall(SpaceShiftLift(space, 0, &a->shifted));
  while (!a->job->bySource && size > goal) {
    shift *= 2 * size / goal;
    PetscCall(SpaceShiftLift(space, shift, &a->shifted));
    PetscCall(VecNorm(a->shifted.v, NORM_INFINITY, &size));
  }
  a->shifted.rtol = PetscMax(rtol * goal / a->ofLift, PetscMin(rtol, tightest));
  a->job->error   = a->shifted.rtol * a->ofLift / goal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A result that was all error takes a second lift. Each is a fifth of the last at most, so one that is 0 comes within the limit. */
PetscErrorCode OperatorSolveLifted(Operator *op, LiftedJob *job)
{
  const Lift    *lift      = &op->space->lift;
  const Retry    retries[] = {{LiftIsTooLarge, ShrinkLift, 44 * job->n}, {0}};
  LiftedAttempt  attempt   = {op, job, .count = job->n};
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!lift->v) PetscFunctionReturn(job->solve(job->ctx, lift, 0, job->n));
  PetscCall(VecNorm(lift->boundary, NORM_INFINITY, &attempt.ofBoundary));
  PetscCall(VecNorm(lift->v, NORM_INFINITY, &attempt.ofLift));
  PetscCall(PetscMalloc2(job->n, &attempt.ofResult, job->n, &attempt.ofPart));
  status = AttemptWithRetries(op->space->comm, Attempt, retries, &attempt);
  PetscCall(PetscFree2(attempt.ofResult, attempt.ofPart));
  PetscCall(LiftReset(&attempt.shifted));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
