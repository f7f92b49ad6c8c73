/* Builds what is derived from the settings. */
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "problem/api/problem.h"

/* A free top gives every null vector the symbol 0, so V must act on each. */
static PetscErrorCode CheckPotentialHolds(FracMG fm)
{
  PetscReal *weight, *work;
  PetscBool  held = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatMult(fm->V, fm->null.z[0], fm->work));
  PetscCall(NullSpaceDots(&fm->null, fm->null.z[0], fm->null.Mz[0], &weight));
  PetscCall(NullSpaceDots(&fm->null, fm->null.z[0], fm->work, &work));
  for (PetscInt p = 0; p < NullSpaceCountParts(&fm->null); p++)
    if (weight[p] > 0 && work[p] == 0) held = PETSC_FALSE;
  PetscCall(PetscFree(weight));
  PetscCall(PetscFree(work));
  CheckAll(held, Comm(fm), PETSC_ERR_NOT_CONVERGED,
           "The operator L^s + V is not positive definite: V vanishes on a part of the domain that nothing else holds");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG meets a negative direction, if there is one, before it converges on a random load. */
static PetscErrorCode CheckDefinite(FracMG fm)
{
  PetscFunctionBegin;
  if (!fm->checkedV && fm->V && fm->lowestV < 0 && (fm->known.singular || -fm->lowestV >= PowersAt(&fm->powers, fm->lo))) {
    PetscCall(FillWithNoise(fm->work));
    PetscCall(SolverSolve(&fm->main, "The operator L^s + V", fm->work));
  }
  fm->checkedV = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tolerance of the user's is the whole stopping test. */
static PetscErrorCode ChooseAccuracy(FracMG fm)
{
  PetscReal rtol, atol;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(fm->main.ksp, &rtol, &atol, NULL, NULL));
  fm->shared.rtol     = DefaultSolverTolerance(fm, fm->rtol);
  fm->shared.accuracy = fm->rtolGiven || rtol != fm->shared.rtol || atol != 0 ? 0 : fm->rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpOperator(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ChooseAccuracy(fm));
  PetscCall(ProblemSetUpPencil(fm));
  PetscCall(ProblemSetUpPotential(fm));
  PetscCall(ProblemSetUpSpectrum(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCheckPotential(FracMG fm)
{
  const PetscReal lowest = fm->powers.exponent[0], highest = PowersHighest(&fm->powers);

  PetscFunctionBegin;
  if (!fm->V || (lowest >= 0 && highest <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!PowersAreSingle(&fm->powers) || lowest < 0, Comm(fm), PETSC_ERR_SUP,
             "-frac_s %.6g: a potential V is supported only for s <= 1", (double)highest);
  SETERRQ(Comm(fm), PETSC_ERR_SUP, "-frac_powers: a potential V is supported only with exponents from 0 to 1, and one is %.6g",
          (double)(lowest < 0 ? lowest : highest));
}

static PetscErrorCode SetUpExtension(FracMG fm, const Target *target)
{
  const PetscBool freeTop = (PetscBool)(fm->known.singular && fm->V); /* V couples the constants to the rest: their symbol counts */

  PetscFunctionBegin;
  if (freeTop != fm->freeTop || target->rtol != fm->target.rtol || !PowersEqual(&target->powers, &fm->target.powers)) {
    PetscCall(SolverReset(&fm->main));
    PetscCall(SolverReset(&fm->core));
  }
  if (target->shift != fm->target.shift) PetscCall(MatDestroy(&fm->shiftedV));
  fm->target  = *target;
  fm->factors = PowersFactor(&target->powers);
  fm->freeTop = freeTop;
  PetscCall(ProblemSetAxes(fm));
  PetscCall(ProblemShiftPotential(fm));
  PetscCall(SolverSetPotential(&fm->main, fm->shiftedV));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOwnExtension(FracMG fm)
{
  const Target own = {fm->powers, 0, fm->finerRtol > 0 ? fm->finerRtol : fm->rtol};

  PetscFunctionBegin;
  PetscCall(ProblemSetUpOperator(fm));
  PetscCall(SetUpExtension(fm, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpProducts(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(SetUpOwnExtension(fm));
  PetscCall(SolverSetOperators(&fm->main, fm->assembled));
  PetscCall(ProblemSetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpFor(FracMG fm, const Target *target)
{
  PetscFunctionBegin;
  PetscCall(SetUpExtension(fm, target));
  PetscCall(ProblemSetUpSolvers(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetUp(FracMG fm)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SetUpOwnExtension(fm));
  PetscCall(ProblemCheckPotential(fm));
  if (!fm->checkedV && fm->freeTop && !fm->null.global && PowersAt(&fm->powers, 0) == 0) PetscCall(CheckPotentialHolds(fm));
  PetscCall(ProblemCheckDecoupled(fm));
  PetscCall(ProblemSetUpSolvers(fm));
  PetscCall(CheckDefinite(fm));
  PetscCall(ProblemSetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
