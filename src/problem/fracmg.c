/* The FracMG object's life cycle and setters. */
#include "problem/problem.h"
#include <petscdmplex.h>

PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *result)
{
  FracMG fm;

  PetscFunctionBegin;
  PetscCall(FracMGInitializePackage());
  PetscCall(PetscHeaderCreate(fm, problemClassId, "FracMG", "Fractional diffusion", "FracMG", comm, FracMGDestroy, FracMGView));
  fm->s                   = 0.5;
  fm->rtol                = 1e-6;
  fm->shared.instructions = WidestInstructions();
  PetscCall(SolverCreate((PetscObject)fm, &fm->shared, &fm->main));
  PetscCall(SolverCreate((PetscObject)fm, &fm->shared, &fm->ordinary));
  PetscCall(SolverCreate((PetscObject)fm, &fm->shared, &fm->complement));
  *result = fm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropDomain(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(DMDestroy(&fm->dm));
  PetscCall(BaseDestroy(&fm->matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGDestroy(FracMG *handle)
{
  FracMG fm = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!fm) PetscFunctionReturn(PETSC_SUCCESS);
  CheckObject(fm);
  if (--((PetscObject)fm)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverDestroy(&fm->ordinary));
  PetscCall(SolverDestroy(&fm->complement));
  PetscCall(SolverDestroy(&fm->main));
  PetscCall(DropDomain(fm));
  PetscCall(VecDestroy(&fm->v));
  PetscCall(PetscHeaderDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetPower(FracMG fm, PetscReal s)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(s > 0 && s <= HIGHEST_POWER, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_s %.6g: the power s must be above 0 and at most %d", (double)s, HIGHEST_POWER);
  if (s != fm->s) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->s = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetPower(FracMG fm, PetscReal *s)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *s = fm->s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetDM(FracMG fm, DM dm)
{
  PetscBool known;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(dm, DM_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)dm, "The DM"));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)dm, &known, DMDA, DMPLEX, ""));
  PetscCheck(known, Comm(fm), PETSC_ERR_SUP, "The DM must be a DMDA or a DMPlex");
  PetscCall(DMSetUp(dm));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DropDomain(fm));
  fm->dm = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetMatrices(FracMG fm, Mat K, Mat M)
{
  Base *matrices;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(K, MAT_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)K, "K"));
  if (M) PetscCall(ProblemCheckComm(fm, (PetscObject)M, "M"));
  PetscCall(BaseCreateFromUserMatrices(K, M, &matrices));
  PetscCall(DropDomain(fm));
  fm->matrices = matrices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetSpectrumBounds(FracMG fm, PetscReal lo, PetscReal hi)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(lo >= 0 && (hi == 0 || hi >= lo) && isfinite(lo + hi), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum bounds [%.6g, %.6g] must be finite, positive and in order", (double)lo, (double)hi);
  PetscCall(ProblemOutdate(fm, STALE_SPECTRUM));
  fm->givenLo = lo;
  fm->givenHi = hi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetBoundary(FracMG fm, PetscInt n, const FracMGBoundary sides[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(n == 1 || n == 2 || n == 4 || n == 6, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "Give one boundary condition, or one per side, not %" PetscInt_FMT, n);
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck((unsigned)sides[i] <= FRACMG_PERIODIC, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown boundary condition %d",
               (int)sides[i]);
    PetscCheck(n == 1 || (sides[i] == FRACMG_PERIODIC) == (sides[i ^ 1] == FRACMG_PERIODIC), Comm(fm), PETSC_ERR_USER_INPUT,
               "A periodic side needs its partner, but only one side along %c is periodic", "xyz"[i / 2]);
  }
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(PetscArraycpy(fm->sides, sides, n));
  fm->nsides = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetFunction(FracMG fm, FracMGTerm term, FracMGFunction *function, void *ctx, const char name[])
{
  static const char *const names[TERMS] = {"The diffusion a",  "The diffusion tensor a", "The reaction c",     "The potential V",
                                           "The Robin weight", "The boundary value",     "The domain function"};

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)term < TERMS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown term %d", (int)term);
  if (term == FRACMG_POTENTIAL) PetscCall(FracMGSetPotential(fm, NULL));
  else if (term == FRACMG_BOUNDARY_VALUE) PetscCall(VecDestroy(&fm->lift));
  else PetscCall(ProblemOutdate(fm, term == FRACMG_DOMAIN ? STALE_MESH : STALE_BASE));
  if (term == FRACMG_DIFFUSION || term == FRACMG_DIFFUSION_TENSOR)
    fm->terms[FRACMG_DIFFUSION].evaluate = fm->terms[FRACMG_DIFFUSION_TENSOR].evaluate = NULL;
  fm->terms[term] = FunctionNamed(function, ctx, name ? name : names[term]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetPotential(FracMG fm, Vec v)
{
  PetscFunctionBegin;
  CheckObject(fm);
  if (v) PetscCall(ProblemCheckVec(fm, v, "The potential V", PETSC_TRUE));
  PetscCall(ProblemNoteChange(fm));
  PetscCall(VecDestroy(&fm->v));
  if (v) PetscCall(VecDuplicate(v, &fm->v));
  if (v) PetscCall(VecCopy(v, fm->v));
  fm->terms[FRACMG_POTENTIAL].evaluate = NULL;
  fm->source.evaluate                  = NULL;
  fm->haveV                            = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAxis(FracMG fm, FracMGAxis axis)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)axis <= FRACMG_AXIS_UNIFORM, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown axis %d", (int)axis);
  if (axis != fm->axis) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->axis = axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's tolerance follows the axis's, until the user sets it. */
PetscErrorCode FracMGSetAxisTolerance(FracMG fm, PetscReal rtol)
{
  PetscReal solver, absolute, divergence;
  PetscInt  iterations;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(rtol >= FINEST_AXIS && rtol <= 0.1, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_rtol %.6g: the tolerance must lie between 1e-10 and 0.1", (double)rtol);
  if (rtol == fm->rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemOutdate(fm, STALE_AXIS));
  PetscCall(KSPGetTolerances(fm->main.ksp, &solver, &absolute, &divergence, &iterations));
  if (solver == DefaultSolverTolerance(fm->rtol))
    PetscCall(KSPSetTolerances(fm->main.ksp, DefaultSolverTolerance(rtol), absolute, divergence, iterations));
  fm->rtol = rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAxisMesh(FracMG fm, PetscInt cells, PetscReal height)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(cells >= 0 && cells <= MOST_AXIS_CELLS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "The axis takes 1 to %d cells, not %" PetscInt_FMT, MOST_AXIS_CELLS, cells);
  PetscCheck(height >= 0 && isfinite(height), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "The axis's height must be positive, not %.6g",
             (double)height);
  if (cells != fm->cells || height != fm->height) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->cells  = cells;
  fm->height = height;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAssembled(FracMG fm, PetscBool assembled)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->assembled = assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetMonitor(FracMG fm, FracMGMonitor *monitor, void *ctx)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->shared.monitor = (Monitor){monitor, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetKSP(FracMG fm, KSP *ksp)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SolverFillVectors(&fm->main));
  fm->main.shown = PETSC_TRUE;
  *ksp           = fm->main.ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
