#include "problem/inverse/product.h"
#include "core/sys/collective.h"

static const PetscReal tightest    = 1e-16; /* of the tolerances; below it only rounding is left */
static const PetscReal overshoot   = 10;    /* a new tolerance aims this far below what is needed, so that one repeat suffices */
static const PetscReal maxRounding = 30;    /* times the accuracy; rounding is noise, of which little lies in the lowest mode */

enum {
  SAMPLES = 32 /* of the spectrum, to find where an error grows most */
};

void ProductAddPower(FracMG fm, PetscInt power, PowerProduct *product)
{
  for (PetscInt i = 0; i < PetscAbsInt(power); i++) ProductAddSolve(power < 0 ? &fm->ordinary : NULL, product);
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

/* Applies one factor, and says whether that leaves a load. */
static PetscErrorCode ApplyFactor(FracMG fm, Solver *solver, PetscBool *load)
{
  PetscFunctionBegin;
  if (*load != (solver != NULL)) PetscCall(*load ? ProblemSolveMass(fm) : ProblemMultiplyMass(fm));
  *load = (PetscBool)!solver;
  if (solver == &fm->main && fm->V) PetscCall(SolverSolve(solver, "The operator L^s + V", fm->work));
  else if (solver) PetscCall(ProblemSolveWithoutMean(fm, solver, solver == &fm->ordinary ? "The operator L" : "The operator L^s"));
  else {
    PetscCall(VecCopy(fm->work, fm->other));
    PetscCall(PencilMultiply(fm->pencil, fm->other, fm->work, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Logarithms of what the factors have left: each solve's error in the norm of its own operator, and f and u in that of M. */
typedef struct {
  PetscReal error[HIGHEST_POWER + 3], f, u;
  PetscBool vanishes; /* some load was 0 */
} Trail;

/* Notes the solve that factor i has just made. */
static PetscErrorCode NoteSolve(FracMG fm, const Solver *solver, PetscInt i, Trail *trail)
{
  PetscReal energy = 0, mass = 0, size;

  PetscFunctionBegin;
  PetscCall(LogNorm(solver->load, fm->work, &energy));
  PetscCall(VecNorm(solver->load, NORM_INFINITY, &size));
  if (size == 0) trail->vanishes = PETSC_TRUE;
  trail->error[i] = energy + PetscLogReal(PetscMax(solver->reduction, DBL_MIN));
  if (i > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilMultiply(fm->pencil, fm->work, NULL, fm->other));
  PetscCall(LogNorm(fm->work, fm->other, &mass));
  trail->f = 2 * energy - mass; /* exact for an eigenfunction */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All solves but the last take the given tolerance. */
static PetscErrorCode RunAndNote(FracMG fm, const PowerProduct *product, PetscBool load, PetscReal rtol, Trail *trail)
{
  PetscFunctionBegin;
  *trail = (Trail){.f = -PETSC_MAX_REAL};
  for (PetscInt i = 0; i < product->n; i++) {
    Solver *early = i + 1 < product->n ? product->factor[i] : NULL;

    if (early) PetscCall(KSPSetTolerances(early->ksp, rtol, 0, PETSC_DEFAULT, 1000));
    PetscCall(ApplyFactor(fm, product->factor[i], &load));
    if (early) PetscCall(NoteSolve(fm, early, i, trail));
  }
  PetscCall(PencilMultiply(fm->pencil, fm->work, NULL, fm->other));
  PetscCall(LogNorm(fm->work, fm->other, &trail->u));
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

/* What the errors of the early solves, and the rounding in f, may have become in u, over the accuracy. */
typedef struct {
  PetscReal solves, rounding;
} Excess;

/* At worst the errors lie in the mode that the later factors amplify most. Rounding matters in the lowest. */
static PetscErrorCode Amplify(FracMG fm, const PowerProduct *product, const Trail *trail, PetscReal lowest, Excess *excess)
{
  const PetscReal allowed = PetscLogReal(fm->shared.accuracy) + trail->u;

  PetscFunctionBegin;
  *excess = (Excess){0, 0};
  for (int sample = 0; sample <= SAMPLES; sample++) {
    const PetscReal lambda = lowest * PetscPowReal(fm->hi / lowest, (PetscReal)sample / SAMPLES);
    PetscReal       later = 0, gain = 0, sum = 0;

    for (PetscInt i = product->n - 1; i >= 0; i--) {
      PetscCall(LogGain(product->factor[i], lambda, &gain));
      if (product->factor[i] && i + 1 < product->n) sum += CappedExp(trail->error[i] + gain / 2 + later - allowed);
      later += gain;
    }
    excess->solves = PetscMax(excess->solves, sum);
    if (sample == 0 && trail->f > -PETSC_MAX_REAL) excess->rounding = PETSC_MACHINE_EPSILON * CappedExp(trail->f + later - allowed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A load of short waves has a small u, beside which the solves' errors are large. They are then solved again, more tightly. */
static PetscErrorCode RunUntilAccurate(FracMG fm, const PowerProduct *product, PetscBool load, Vec input, Vec u)
{
  PetscReal rtol, lowest;
  Trail     trail = {0};

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(fm->main.ksp, &rtol, NULL, NULL, NULL));
  for (;;) {
    Excess excess = {0};

    PetscCall(VecCopy(input, fm->work));
    PetscCall(RunAndNote(fm, product, load, rtol, &trail));
    PetscCall(VecCopy(fm->work, u));
    if (fm->shared.accuracy == 0 || trail.vanishes) break;
    PetscCall(Amplify(fm, product, &trail, fm->lo, &excess));
    if (excess.solves <= 1 && excess.rounding <= maxRounding) break;
    PetscCall(ProblemEstimateLowest(fm, &lowest));
    PetscCall(Amplify(fm, product, &trail, lowest, &excess));
    PetscCheck(excess.rounding <= maxRounding && (excess.solves <= 1 || rtol > tightest), Comm(fm), PETSC_ERR_NOT_CONVERGED,
               "The solve did not converge: the power %.6g damps this f so much that its rounding errors may be %.1e of u. Lower "
               "the power, or give a -ksp_rtol to accept that",
               (double)PowersHighest(&fm->powers), (double)(PetscMax(excess.rounding, excess.solves) * fm->shared.accuracy));
    if (excess.solves <= 1) break;
    rtol = PetscMax(rtol / (overshoot * excess.solves), tightest);
  }
  PetscCall(VecCopy(u, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last solve judges its own accuracy. */
PetscErrorCode ProductApply(FracMG fm, const PowerProduct *product, PetscBool load)
{
  PetscBool      early = PETSC_FALSE;
  PetscErrorCode status;
  Vec            input, u;

  PetscFunctionBegin;
  for (PetscInt i = 0; i + 1 < product->n; i++) early = (PetscBool)(early || product->factor[i]);
  if (!early) {
    for (PetscInt i = 0; i < product->n; i++) PetscCall(ApplyFactor(fm, product->factor[i], &load));
    PetscFunctionReturn(load ? ProblemSolveMass(fm) : PETSC_SUCCESS);
  }
  PetscCall(VecDuplicate(fm->work, &input));
  PetscCall(VecDuplicate(fm->work, &u));
  PetscCall(VecCopy(fm->work, input));
  status = RunUntilAccurate(fm, product, load, input, u);
  PetscCall(VecDestroy(&input));
  PetscCall(VecDestroy(&u));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
