/* Solves with an Inverse: the product of its factors, the part in the null space of L, and a finer axis where V is negative. */
#include "problem/inverse/inverse.h"

static const PetscReal maxAmplified = 3; /* times the accuracy; a shallow well is not worth a second solve */

/* A solve comes after a multiplication by L, which would otherwise amplify its error. */
static PetscErrorCode SolveFactors(Inverse *inverse, Tolerance tolerance, Vec load, Vec u)
{
  const PetscBool two     = (PetscBool)(inverse->factors.fraction > 0);
  const PetscInt  between = two && inverse->factors.whole < 0 ? 1 : 0;
  PowerProduct    product = {.space = inverse->op.space};

  PetscFunctionBegin;
  ProductAddPower(&product, -inverse->factors.whole - between);
  if (two) ProductAddSolve(&product, &inverse->core);
  ProductAddPower(&product, between);
  ProductAddSolve(&product, inverse->main);
  PetscCall(ProductApply(&product, tolerance, PETSC_TRUE, load, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve with a V that is negative somewhere. */
typedef struct {
  Inverse  *inverse;
  Tolerance tolerance;
  Vec       load, u;
  PetscReal error; /* that the axis leaves in u */
} WellAttempt;

static PetscErrorCode Attempt(void *ctx)
{
  const WellAttempt *a = ctx;

  return SolveFactors(a->inverse, a->tolerance, a->load, a->u);
}

/* A negative V cancels part of L^s, and so amplifies the axis's error by the energy of L^s over that of L^s + V. */
static PetscErrorCode AxisIsTooCoarse(void *ctx, PetscBool *fires)
{
  WellAttempt   *a       = ctx;
  const Inverse *inverse = a->inverse;
  Space         *space   = inverse->op.space;
  PetscReal      total = 0, well = 0, size;
  Vec            Vu;

  PetscFunctionBegin;
  PetscCall(VecNorm(a->load, NORM_INFINITY, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceGetVec(space, &Vu));
  PetscCall(MatMult(inverse->op.V, a->u, Vu));
  PetscCall(VecScale(Vu, -1));
  PetscCall(LogNorm(a->load, a->u, &total));
  PetscCall(LogNorm(Vu, a->u, &well));
  PetscCall(SpaceRestoreVec(space, &Vu));
  a->error = inverse->axisError * (1 + PetscSqr(CappedExp(well - total)));
  *fires   = (PetscBool)(a->error > maxAmplified * a->tolerance.accuracy);
  PetscCheck(!*fires || inverse->axisError > FINEST_AXIS, space->comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: L^s + V is so nearly singular that the finest axis leaves an error of %.1e in u. "
             "Loosen -frac_axis_rtol, or give a -ksp_rtol to accept that",
             (double)a->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineAxis(void *ctx)
{
  const WellAttempt *a = ctx;

  return InverseRefineAxis(a->inverse, PetscMax(a->inverse->axisError * a->tolerance.accuracy / a->error, FINEST_AXIS));
}

/* Each cuts the axis's error to a third at least, so the finest comes within the limit. */
static const Retry wellRetries[] = {{AxisIsTooCoarse, RefineAxis, 20}, {0}};

static PetscErrorCode SolveInWell(Inverse *inverse, Tolerance tolerance, Vec load, Vec u)
{
  Space         *space   = inverse->op.space;
  WellAttempt    attempt = {inverse, tolerance, .u = u};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(space, &attempt.load));
  PetscCall(VecCopy(load, attempt.load));
  status = AttemptWithRetries(space->comm, Attempt, wellRetries, &attempt);
  PetscCall(SpaceRestoreVec(space, &attempt.load));
  if (status) inverse->maxIterations = -1; /* so that the next set-up forgets the axis of a failure */
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term with the exponent 0, if that alone acts on a null space; otherwise 0. */
static PetscReal SymbolOnNullSpace(const Operator *op)
{
  return op->space->known.singular && !op->V ? PowersAt(&op->powers, 0) : 0;
}

static PetscErrorCode CycleOnComplement(Inverse *inverse, Tolerance unused, Vec load, Vec u)
{
  const NullSpace *null = &inverse->op.space->null;

  PetscFunctionBegin;
  PetscCall(VecCopy(load, u));
  PetscCall(NullSpaceRemove(null, PETSC_TRUE, u));
  PetscCall(SolverCycle(inverse->main, u, u));
  PetscCall(NullSpaceRemove(null, PETSC_FALSE, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the solution's part in the null space to what `invert` gives on its complement. */
static PetscErrorCode AddNullPart(PetscErrorCode (*invert)(Inverse *, Tolerance, Vec, Vec), Inverse *inverse, Tolerance tolerance,
                                  Vec load, Vec u)
{
  Space         *space = inverse->op.space;
  PetscErrorCode status;
  Vec            part;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(space, &part));
  PetscCall(NullSpaceProject(&space->null, load, part));
  status = invert(inverse, tolerance, load, u);
  if (!status) status = VecAXPY(u, 1 / SymbolOnNullSpace(&inverse->op), part);
  PetscCall(SpaceRestoreVec(space, &part));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Inverse *inverse, Tolerance tolerance, Vec load, Vec u)
{
  const Operator *op = &inverse->op;

  if (SymbolOnNullSpace(op) > 0) return AddNullPart(SolveFactors, inverse, tolerance, load, u);
  if (op->V && op->lowestV + op->shift < 0 && op->space->settings->axis == FRACMG_AXIS_FITTED && tolerance.accuracy > 0)
    return SolveInWell(inverse, tolerance, load, u);
  return SolveFactors(inverse, tolerance, load, u);
}

PetscErrorCode InverseSolve(Inverse *inverse, Vec load, Vec u)
{
  return Solve(inverse, inverse->tolerance, load, u);
}

PetscErrorCode InverseSolveTo(Inverse *inverse, PetscReal rtol, PetscReal accuracy, Vec load, Vec u)
{
  const Tolerance ours = {rtol, .accuracy = accuracy}, users = {.rtol = PetscMin(rtol, inverse->tolerance.rtol)};

  return Solve(inverse, inverse->tolerance.accuracy > 0 ? ours : users, load, u);
}

/* A product of cycles is not spectrally equivalent to the product of their operators, so several factors take full solves. */
PetscErrorCode InversePrecondition(Inverse *inverse, Vec load, Vec u)
{
  if (!InverseHasOneFactor(inverse)) return InverseSolve(inverse, load, u);
  if (SymbolOnNullSpace(&inverse->op) > 0) return AddNullPart(CycleOnComplement, inverse, inverse->tolerance, load, u);
  return SolverCycle(inverse->main, load, u);
}
