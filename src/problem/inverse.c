/* The inverse of L^s + V. A power n + σ takes a chain of n ordinary solves and a fractional one, whose errors compound. */
#include "problem/problem.h"
#include "support/collective.h"

static const PetscReal tightest      = 1e-16; /* of the tolerances; below it only rounding is left */
static const PetscReal overshoot     = 10;    /* a new tolerance aims this far below what is needed, so that one repeat suffices */
static const PetscReal largestLog    = 100;   /* a ratio beyond this is as bad as any */
static const PetscReal mostAmplified = 3;     /* times the accuracy; a shallow well is not worth a second solve */
static const PetscReal mostRounding  = 30;    /* times the accuracy; rounding is noise, of which little lies in the lowest mode */

static PetscErrorCode SolveFraction(FracMG fm)
{
  return fm->V ? SolverSolve(&fm->main, "The operator L^s + V", fm->work)
               : ProblemSolveWithoutMean(fm, &fm->main, "The operator L^s");
}

/* Half the logarithm of a' b, which is positive. It neither overflows nor underflows. */
static PetscErrorCode LogNorm(Vec a, Vec b, PetscReal *result)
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

/*
  A negative V cancels part of L^s, and so amplifies the axis's error by the energy of L^s over that of L^s + V. Gives the error
  that this leaves in u.
*/
static PetscErrorCode AmplifiedAxisError(FracMG fm, PetscReal *error)
{
  PetscReal total = 0, well = 0;

  PetscFunctionBegin;
  PetscCall(MatMult(fm->V, fm->work, fm->other));
  PetscCall(VecScale(fm->other, -1));
  PetscCall(LogNorm(fm->main.load, fm->work, &total));
  PetscCall(LogNorm(fm->other, fm->work, &well));
  *error = fm->axisError * (1 + PetscExpReal(2 * PetscMin(well - total, largestLog)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again on a finer axis, which stays until a setting outdates it. */
static PetscErrorCode SolveInWell(FracMG fm, Vec load)
{
  PetscReal error = 0, size;

  PetscFunctionBegin;
  PetscCall(VecNorm(load, NORM_INFINITY, &size));
  for (;;) {
    PetscCall(SolveFraction(fm));
    if (size > 0) PetscCall(AmplifiedAxisError(fm, &error));
    if (error <= mostAmplified * fm->shared.accuracy) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCheck(fm->axisError > FINEST_AXIS, Comm(fm), PETSC_ERR_NOT_CONVERGED,
               "The solve did not converge: L^s + V is so nearly singular that the finest axis leaves an error of %.1e in u. "
               "Loosen -frac_axis_rtol, or give a -ksp_rtol to accept that",
               (double)error);
    fm->finerRtol = PetscMax(fm->axisError * fm->shared.accuracy / error, FINEST_AXIS);
    PetscCall(SolverReset(&fm->main));
    PetscCall(FracMGSetUp(fm));
    PetscCall(VecCopy(load, fm->work));
  }
}

/* Logarithms of what a chain of solves has left: each ordinary one's error in the norm of K, and f and u in that of M. */
typedef struct {
  PetscReal error[HIGHEST_POWER], f, u;
} Chain;

/* Solves for the load in `load`, and leaves u in `u`. */
static PetscErrorCode RunChain(FracMG fm, PetscReal rtol, Vec load, Vec u, Chain *chain)
{
  PetscReal energy = 0, mass = 0;

  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(fm->ordinary.ksp, rtol, 0, PETSC_DEFAULT, 1000));
  PetscCall(VecCopy(load, fm->work));
  for (PetscInt i = 0; i < ProblemWholePowers(fm); i++) {
    PetscCall(ProblemSolveWithoutMean(fm, &fm->ordinary, "The operator L"));
    PetscCall(LogNorm(fm->ordinary.load, fm->work, &energy));
    PetscCall(ProblemMultiplyMass(fm));
    chain->error[i] = energy + PetscLogReal(PetscMax(fm->ordinary.reduction, DBL_MIN));
    if (i > 0) continue;
    PetscCall(LogNorm(fm->work, fm->other, &mass));
    chain->f = 2 * energy - mass; /* exact for an eigenfunction */
  }
  PetscCall(SolveFraction(fm));
  PetscCall(VecCopy(fm->work, u));
  PetscCall(ProblemMultiplyMass(fm));
  PetscCall(LogNorm(fm->work, u, &chain->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the errors of the ordinary solves, and the rounding in f, may have become in u, over the accuracy. */
typedef struct {
  PetscReal solves, rounding;
} Excess;

/* At worst an error lies in the lowest mode, which each later solve amplifies most. */
static Excess Amplify(FracMG fm, const Chain *chain, PetscReal lowest)
{
  const PetscReal logLowest = PetscLogReal(lowest), allowed = PetscLogReal(fm->shared.accuracy) + chain->u;
  Excess          excess = {0, PETSC_MACHINE_EPSILON * PetscExpReal(PetscMin(chain->f - fm->s * logLowest - allowed, largestLog))};

  for (PetscInt i = 0; i < ProblemWholePowers(fm); i++)
    excess.solves += PetscExpReal(PetscMin(chain->error[i] - (fm->s - (PetscReal)i - 0.5) * logLowest - allowed, largestLog));
  return excess;
}

/* A load of short waves has a small u, beside which the solves' errors are large. They are then solved again, more tightly. */
static PetscErrorCode SolveChain(FracMG fm, Vec load, Vec u)
{
  PetscReal rtol, size, lowest;
  Chain     chain = {0};

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(fm->main.ksp, &rtol, NULL, NULL, NULL));
  for (;;) {
    Excess excess;

    PetscCall(RunChain(fm, rtol, load, u, &chain));
    PetscCall(VecNorm(fm->ordinary.load, NORM_INFINITY, &size));
    if (fm->shared.accuracy == 0 || size == 0) break;
    excess = Amplify(fm, &chain, fm->lo);
    if (excess.solves <= 1 && excess.rounding <= mostRounding) break;
    PetscCall(ProblemEstimateLowest(fm, &lowest));
    excess = Amplify(fm, &chain, lowest);
    PetscCheck(excess.rounding <= mostRounding && (excess.solves <= 1 || rtol > tightest), Comm(fm), PETSC_ERR_NOT_CONVERGED,
               "The solve did not converge: the power %.6g damps this f so much that its rounding errors may be %.1e of u. Lower "
               "the power, or give a -ksp_rtol to accept that",
               (double)fm->s, (double)(PetscMax(excess.rounding, excess.solves) * fm->shared.accuracy));
    if (excess.solves <= 1) break;
    rtol = PetscMax(rtol / (overshoot * excess.solves), tightest);
  }
  PetscCall(VecCopy(u, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolve(FracMG fm)
{
  const PetscBool well = (PetscBool)(fm->V && fm->lowestV < 0 && fm->axis == FRACMG_AXIS_FITTED && fm->shared.accuracy > 0);
  PetscErrorCode  status;
  Vec             load, u;

  PetscFunctionBegin;
  fm->source.evaluate = NULL;
  if (fm->s <= 1 && !well) PetscFunctionReturn(SolveFraction(fm));
  PetscCall(VecDuplicate(fm->work, &load));
  PetscCall(VecDuplicate(fm->work, &u));
  PetscCall(VecCopy(fm->work, load));
  status = well ? SolveInWell(fm, load) : SolveChain(fm, load, u);
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&u));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
