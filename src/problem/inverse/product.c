/*
  Products of solves. A solve with the symbol g leaves an error e in its energy norm. In the mode λ the later factors turn that into
  at most e g(λ)^-1/2 times the product of their own gains there. If the sum over the solves exceeds the accuracy in any mode, they
  are repeated to a tighter tolerance. All sizes are kept as logarithms, since a power of 100 overflows.
*/
#include "core/sys/collective.h"
#include "problem/inverse/operator.h"

static const PetscReal tightest    = 1e-16; /* of the tolerances; below it only rounding is left */
static const PetscReal overshoot   = 10;    /* a new tolerance aims this far below what is needed, so that one repeat suffices */
static const PetscReal maxRounding = 30;    /* times the accuracy; rounding is noise, of which little lies in the lowest mode */

enum {
  SAMPLES = 32 /* of the spectrum, to find where an error grows most */
};

void ProductAddPower(PowerProduct *product, PetscInt power)
{
  for (PetscInt i = 0; i < PetscAbsInt(power); i++) ProductAddSolve(product, power < 0 ? &product->space->stiffness : NULL);
}

PetscErrorCode LogNorm(Vec a, Vec b, PetscReal *result)
{
  const PetscScalar *x, *y;
  PetscReal          sizes[2], sum = 0;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecNorm(a, NORM_INFINITY, &sizes[0]));
  PetscCall(VecNorm(b, NORM_INFINITY, &sizes[1]));
  for (int i = 0; i < 2; i++) sizes[i] = PetscMax(sizes[i], DBL_MIN);
  PetscCall(VecGetLocalSize(a, &n));
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  for (PetscInt i = 0; i < n; i++) sum += x[i] / sizes[0] * (y[i] / sizes[1]);
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)a), MPIU_SUM, 1, &sum));
  *result = (PetscLogReal(PetscMax(sum, DBL_MIN)) + PetscLogReal(sizes[0]) + PetscLogReal(sizes[1])) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies one factor to u, and says whether that leaves a load. */
static PetscErrorCode ApplyFactor(Space *space, Solver *solver, Tolerance tolerance, PetscBool *isLoad, Vec u)
{
  Vec copy;

  PetscFunctionBegin;
  if (*isLoad != (solver != NULL)) PetscCall(*isLoad ? SpaceSolveMass(space, u, u) : SpaceMultiplyMass(space, u, u));
  *isLoad = (PetscBool)!solver;
  if (solver) PetscFunctionReturn(SpaceSolve(space, solver, tolerance, u, u));
  PetscCall(SpaceGetVec(space, &copy));
  PetscCall(VecCopy(u, copy));
  PetscCall(PencilMultiply(space->pencil, copy, u, NULL));
  PetscCall(SpaceRestoreVec(space, &copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogMassNorm(Space *space, Vec u, PetscReal *result)
{
  Vec load;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(space, &load));
  PetscCall(PencilMultiply(space->pencil, u, NULL, load));
  PetscCall(LogNorm(u, load, result));
  PetscCall(SpaceRestoreVec(space, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One application of a product that has solves before its last factor. */
typedef struct {
  const PowerProduct *product;
  Tolerance           last, early; /* the last solve judges its own accuracy */
  PetscBool           isLoad;
  Vec                 x, u;
  PetscReal           logError[HIGHEST_POWER + 3]; /* of each early solve, in its energy norm */
  PetscReal           logF, logU;                  /* of the L2 norms */
  PetscBool           vanishes;                    /* some load was 0 */
  PetscReal           solves, rounding;            /* what their errors, and the rounding in f, may be in u, over the accuracy */
} ProductAttempt;

static PetscErrorCode RecordSolve(ProductAttempt *a, PetscInt i)
{
  const Solver *solver = a->product->factor[i];
  PetscReal     energy = 0, mass = 0, size;

  PetscFunctionBegin;
  PetscCall(LogNorm(solver->load, a->u, &energy));
  PetscCall(VecNorm(solver->load, NORM_INFINITY, &size));
  if (size == 0) a->vanishes = PETSC_TRUE;
  a->logError[i] = energy + PetscLogReal(PetscMax(solver->reduction, DBL_MIN));
  if (i > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LogMassNorm(a->product->space, a->u, &mass));
  a->logF = 2 * energy - mass; /* exact for an eigenfunction */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(void *ctx)
{
  ProductAttempt     *a       = ctx;
  const PowerProduct *product = a->product;
  PetscBool           isLoad  = a->isLoad;

  PetscFunctionBegin;
  a->logF = -PETSC_MAX_REAL;
  PetscCall(VecCopy(a->x, a->u));
  for (PetscInt i = 0; i < product->n; i++) {
    const PetscBool early = (PetscBool)(product->factor[i] && i + 1 < product->n);

    PetscCall(ApplyFactor(product->space, product->factor[i], early ? a->early : a->last, &isLoad, a->u));
    if (early) PetscCall(RecordSolve(a, i));
  }
  PetscCall(LogMassNorm(product->space, a->u, &a->logU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The logarithm of what a factor multiplies a mode by. */
static PetscErrorCode LogGain(const Solver *solver, PetscReal lambda, PetscReal *gain)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  if (solver) PetscCall(ExtensionGetParts(solver->A, &parts));
  *gain = solver ? -PetscLogReal(AxisSymbol(parts.axis, lambda)) : PetscLogReal(lambda);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At worst the errors lie in the mode that the later factors amplify most. Rounding matters in the lowest. */
static PetscErrorCode BoundErrors(ProductAttempt *a, PetscReal lowest)
{
  const PowerProduct *product = a->product;
  const PetscReal     allowed = PetscLogReal(a->last.accuracy) + a->logU;

  PetscFunctionBegin;
  a->solves = a->rounding = 0;
  for (int sample = 0; sample <= SAMPLES; sample++) {
    const PetscReal lambda = lowest * PetscPowReal(product->space->hi / lowest, (PetscReal)sample / SAMPLES);
    PetscReal       later = 0, gain = 0, sum = 0;

    for (PetscInt i = product->n - 1; i >= 0; i--) {
      PetscCall(LogGain(product->factor[i], lambda, &gain));
      if (product->factor[i] && i + 1 < product->n) sum += CappedExp(a->logError[i] + gain / 2 + later - allowed);
      later += gain;
    }
    a->solves = PetscMax(a->solves, sum);
    if (sample == 0 && a->logF > -PETSC_MAX_REAL) a->rounding = PETSC_MACHINE_EPSILON * CappedExp(a->logF + later - allowed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A load of short waves has a small u, beside which the errors are large. The spectrum's cheap lower bound may overstate them. */
static PetscErrorCode EarlySolvesAreInaccurate(void *ctx, PetscBool *fires)
{
  ProductAttempt *a     = ctx;
  Space          *space = a->product->space;
  PetscReal       lowest;

  PetscFunctionBegin;
  if (a->last.accuracy == 0 || a->vanishes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BoundErrors(a, space->lo));
  if (a->solves <= 1 && a->rounding <= maxRounding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceEstimateLowest(space, &lowest));
  PetscCall(BoundErrors(a, lowest));
  PetscCheck(a->rounding <= maxRounding && (a->solves <= 1 || a->early.rtol > tightest), space->comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: the power %.6g damps this f so much that its rounding errors may be %.1e of u. Lower "
             "the power, or give a -ksp_rtol to accept that",
             (double)PowersHighest(&space->settings->powers), (double)(PetscMax(a->rounding, a->solves) * a->last.accuracy));
  *fires = (PetscBool)(a->solves > 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TightenEarlySolves(void *ctx)
{
  ProductAttempt *a = ctx;

  a->early.rtol = PetscMax(a->early.rtol / (overshoot * a->solves), tightest);
  return PETSC_SUCCESS;
}

/* Each gains a digit at least, so the tightest tolerance comes within the limit. */
static const Retry productRetries[] = {{EarlySolvesAreInaccurate, TightenEarlySolves, 16}, {0}};

PetscErrorCode ProductApply(const PowerProduct *product, Tolerance tolerance, PetscBool isLoad, Vec x, Vec u)
{
  Space         *space   = product->space;
  ProductAttempt attempt = {product, tolerance, tolerance, isLoad, .u = u};
  PetscBool      early   = PETSC_FALSE;
  PetscErrorCode status;

  PetscFunctionBegin;
  for (PetscInt i = 0; i + 1 < product->n; i++) early = (PetscBool)(early || product->factor[i]);
  if (!early) {
    PetscCall(VecCopy(x, u));
    for (PetscInt i = 0; i < product->n; i++) PetscCall(ApplyFactor(space, product->factor[i], tolerance, &isLoad, u));
    PetscFunctionReturn(isLoad ? SpaceSolveMass(space, u, u) : PETSC_SUCCESS);
  }
  PetscCall(SpaceGetVec(space, &attempt.x));
  PetscCall(VecCopy(x, attempt.x));
  status = AttemptWithRetries(space->comm, Attempt, productRetries, &attempt);
  PetscCall(SpaceRestoreVec(space, &attempt.x));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
