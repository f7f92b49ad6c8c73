/* Builds what is derived from the settings. */
#include "problem/problem.h"
#include "support/collective.h"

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
  if (!fm->checkedV && fm->V && fm->lowestV < 0 && (fm->known.singular || -fm->lowestV >= PetscPowReal(fm->lo, fm->s))) {
    PetscCall(VecSetNoise(fm->work));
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

static PetscErrorCode SetUpExtension(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ChooseAccuracy(fm));
  PetscCall(ProblemSetUpBase(fm));
  PetscCall(ProblemSetUpPotential(fm));
  PetscCall(ProblemSetUpSpectrum(fm));
  if (fm->freeTop != (fm->known.singular && fm->V)) PetscCall(SolverReset(&fm->main));
  fm->freeTop = (PetscBool)(fm->known.singular && fm->V); /* V couples the constants to the rest, so their symbol must be 0 */
  if (!fm->main.A) PetscCall(ProblemSetAxis(fm, ProblemFraction(fm), fm->freeTop, &fm->main, &fm->axisError));
  PetscCall(SolverSetPotential(&fm->main, fm->V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpProducts(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(SetUpExtension(fm));
  PetscCall(SolverSetOperators(&fm->main, fm->assembled));
  PetscCall(ProblemSetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetUp(FracMG fm)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SetUpExtension(fm));
  PetscCheck(!fm->V || fm->s <= 1, Comm(fm), PETSC_ERR_SUP, "-frac_s %.6g: a potential V is supported only for s <= 1",
             (double)fm->s);
  if (!fm->checkedV && fm->freeTop && !fm->null.global) PetscCall(CheckPotentialHolds(fm));
  PetscCall(ProblemCheckLone(fm));
  PetscCall(SolverSetUp(&fm->main, fm->assembled));
  if (fm->s > 1) PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(CheckDefinite(fm));
  PetscCall(ProblemSetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
