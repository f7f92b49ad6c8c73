/* The inverse of L^s + V, or of a job's target. */
#include "problem/inverse/product.h"

static const PetscReal maxAmplified = 3; /* times the accuracy; a shallow well is not worth a second solve */

/* A solve comes after a multiplication by L, which would otherwise amplify its error. */
static PetscErrorCode SolveFactors(FracMG fm)
{
  const PetscBool two     = (PetscBool)(fm->factors.fraction > 0);
  const PetscInt  between = two && fm->factors.whole < 0 ? 1 : 0;
  PowerProduct    product = {0};

  PetscFunctionBegin;
  ProductAddPower(fm, -fm->factors.whole - between, &product);
  if (two) ProductAddSolve(&fm->core, &product);
  ProductAddPower(fm, between, &product);
  ProductAddSolve(&fm->main, &product);
  PetscCall(ProductApply(fm, &product, PETSC_TRUE));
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
  *error = fm->axisError * (1 + PetscSqr(CappedExp(well - total)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves again on a finer axis, which stays until a setting outdates it. */
static PetscErrorCode SolveInWell(FracMG fm, Vec load)
{
  PetscReal error = 0, size;

  PetscFunctionBegin;
  PetscCall(VecNorm(load, NORM_INFINITY, &size));
  for (;;) {
    PetscCall(SolveFactors(fm));
    if (size > 0) PetscCall(AmplifiedAxisError(fm, &error));
    if (error <= maxAmplified * fm->shared.accuracy) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCheck(fm->axisError > FINEST_AXIS, Comm(fm), PETSC_ERR_NOT_CONVERGED,
               "The solve did not converge: L^s + V is so nearly singular that the finest axis leaves an error of %.1e in u. "
               "Loosen -frac_axis_rtol, or give a -ksp_rtol to accept that",
               (double)error);
    fm->finerRtol = PetscMax(fm->axisError * fm->shared.accuracy / error, FINEST_AXIS);
    PetscCall(FracMGSetUp(fm));
    PetscCall(VecCopy(load, fm->work));
  }
}

static PetscErrorCode CycleWithoutMean(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(NullSpaceRemove(&fm->null, PETSC_TRUE, fm->work));
  PetscCall(SolverCycle(&fm->main, fm->work));
  PetscCall(NullSpaceRemove(&fm->null, PETSC_FALSE, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term with the exponent 0, if that alone acts on a null space; otherwise 0. */
static PetscReal SymbolOnNullSpace(FracMG fm)
{
  return fm->known.singular && !fm->V ? PowersAt(&fm->target.powers, 0) : 0;
}

/* Adds the solution's part in the null space to what `invert` gives for the rest. */
static PetscErrorCode AddNullPart(FracMG fm, PetscErrorCode (*invert)(FracMG))
{
  PetscErrorCode status;
  Vec            part;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fm->work, &part));
  PetscCall(NullSpaceProject(&fm->null, fm->work, part));
  status = invert(fm);
  PetscCall(VecAXPY(fm->work, 1 / SymbolOnNullSpace(fm), part));
  PetscCall(VecDestroy(&part));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolve(FracMG fm)
{
  const PetscBool well = (PetscBool)(fm->V && fm->lowestV + fm->target.shift < 0);
  PetscErrorCode  status;
  Vec             load;

  PetscFunctionBegin;
  fm->source.evaluate = NULL;
  if (SymbolOnNullSpace(fm) > 0) PetscFunctionReturn(AddNullPart(fm, SolveFactors));
  if (!well || fm->axis != FRACMG_AXIS_FITTED || fm->shared.accuracy == 0) PetscFunctionReturn(SolveFactors(fm));
  PetscCall(VecDuplicate(fm->work, &load));
  PetscCall(VecCopy(fm->work, load));
  status = SolveInWell(fm, load);
  PetscCall(VecDestroy(&load));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolveTo(FracMG fm, PetscReal rtol, PetscReal accuracy)
{
  const SolverSettings usual = fm->shared;
  PetscReal            own, atol, divergence;
  PetscInt             iterations;
  PetscErrorCode       status;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(fm->main.ksp, &own, &atol, &divergence, &iterations));
  if (usual.accuracy == 0) rtol = PetscMin(rtol, own);
  else fm->shared.accuracy = accuracy;
  fm->shared.rtol = rtol;
  PetscCall(KSPSetTolerances(fm->main.ksp, rtol, atol, divergence, iterations));
  status              = ProblemSolve(fm);
  fm->shared.rtol     = usual.rtol;
  fm->shared.accuracy = usual.accuracy;
  PetscCall(KSPSetTolerances(fm->main.ksp, own, atol, divergence, iterations));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A product of cycles is not spectrally equivalent to the product of their operators, so several factors take full solves. */
PetscErrorCode ProblemPrecondition(FracMG fm)
{
  PetscFunctionBegin;
  fm->source.evaluate = NULL;
  if (!ProblemHasOneFactor(fm)) PetscCall(ProblemSolve(fm));
  else if (SymbolOnNullSpace(fm) > 0) PetscCall(AddNullPart(fm, CycleWithoutMean));
  else PetscCall(SolverCycle(&fm->main, fm->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
