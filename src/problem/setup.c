/* Builds what is derived from the settings. */
#include "fem/integrate.h"
#include "problem/problem.h"

/* L v = 0, with v equal to the boundary values on the Dirichlet sides. */
static PetscErrorCode ComputeLift(FracMG fm, Vec lift)
{
  const Form form = ProblemStiffnessForm(fm);

  PetscFunctionBegin;
  PetscCall(MeshInterpolate(fm->mesh, &fm->terms[FRACMG_BOUNDARY_VALUE], NODE_DIRICHLET, lift));
  PetscCall(FormMultiply(fm->mesh, &form, lift, fm->work));
  PetscCall(VecScale(fm->work, -1));
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(SolverSolve(&fm->ordinary, "The operator L", fm->work));
  PetscCall(ProblemScatter(fm, fm->work, lift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLift(FracMG fm)
{
  const Function *g = &fm->terms[FRACMG_BOUNDARY_VALUE];
  PetscErrorCode  status;

  PetscFunctionBegin;
  if (fm->lift || !g->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(fm->mesh->hasFixed, Comm(fm), PETSC_ERR_SUP, "%s needs a Dirichlet side, and there is none", g->name);
  PetscCheck(!fm->mesh->masked, Comm(fm), PETSC_ERR_SUP, "%s is not supported on a masked domain, outside which u = 0", g->name);
  PetscCall(FracMGCreateVec(fm, &fm->lift));
  status = ComputeLift(fm, fm->lift);
  if (status) PetscCall(VecDestroy(&fm->lift));
  PetscCall(status);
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
  fm->shared.rtol     = DefaultSolverTolerance(fm->rtol);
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
  PetscCall(SetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetUp(FracMG fm)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SetUpExtension(fm));
  PetscCheck(!fm->V || fm->s <= 1, Comm(fm), PETSC_ERR_SUP, "-frac_s %.6g: a potential V is supported only for s <= 1",
             (double)fm->s);
  PetscCall(SolverSetUp(&fm->main, fm->assembled));
  if (fm->s > 1) PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(CheckDefinite(fm));
  PetscCall(SetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
