/* The FracMG object's life cycle and setters. */
#include "fem/field/values.h"
#include "problem/api/problem.h"
#include <petscdmplex.h>

enum {
  SOLVERS = 5
};

static Solver *ListSolver(FracMG fm, int i)
{
  Solver *const all[SOLVERS] = {&fm->main, &fm->core, &fm->ordinary, &fm->complement[0], &fm->complement[1]};

  return all[i];
}

PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *result)
{
  FracMG fm;

  PetscFunctionBegin;
  PetscCall(FracMGInitializePackage());
  PetscCall(PetscHeaderCreate(fm, problemClassId, "FracMG", "Fractional diffusion", "FracMG", comm, FracMGDestroy, FracMGView));
  fm->powers              = SinglePower(0.5);
  fm->rtol                = 1e-6;
  fm->shared.instructions = WidestInstructions();
  for (int i = 0; i < SOLVERS; i++) PetscCall(SolverCreate((PetscObject)fm, &fm->shared, ListSolver(fm, i)));
  *result = fm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropDomain(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(DMDestroy(&fm->dm));
  PetscCall(UserMatricesDestroy(&fm->matrices));
  for (; fm->nnull > 0; fm->nnull--) PetscCall(VecDestroy(&fm->givenNull[fm->nnull - 1]));
  PetscCall(PetscFree(fm->givenNull));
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
  for (int i = 0; i < SOLVERS; i++) PetscCall(SolverDestroy(ListSolver(fm, i)));
  PetscCall(DropDomain(fm));
  PetscCall(FracMGSetGroupBoundary(fm, 0, NULL, NULL));
  for (int t = 0; t < TERMS; t++) PetscCall(ValuesDestroy(&fm->terms[t]));
  PetscCall(VecDestroy(&fm->v));
  PetscCall(PetscHeaderDestroy(&fm));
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

PetscErrorCode FracMGSetOrder(FracMG fm, PetscInt order)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(order >= 0 && order <= BOX_ORDER + (fm->isAuxiliary ? 1 : 0), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_order %" PetscInt_FMT ": a box takes the orders 1 to %d, and a mesh 1 to %d", order, BOX_ORDER, MESH_ORDER);
  if (PetscMax(order, 1) != ProblemOrder(fm)) PetscCall(ProblemOutdate(fm, STALE_MESH));
  fm->resolution.order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetOrder(FracMG fm, PetscInt *order)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *order = ProblemOrder(fm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetLayers(FracMG fm, PetscInt layers)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(layers >= 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "-frac_layers %" PetscInt_FMT " is negative", layers);
  if (layers != fm->resolution.layers) PetscCall(ProblemOutdate(fm, STALE_MESH));
  fm->resolution.layers = layers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetConstrainedMatrices(FracMG fm, Mat K, Mat M, IS fixed, PetscInt n, const Vec null[])
{
  UserMatrices *matrices;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(K, MAT_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)K, "K"));
  if (M) PetscCall(ProblemCheckComm(fm, (PetscObject)M, "M"));
  PetscCall(UserMatricesCreate(K, M, fixed, &matrices));
  PetscCall(DropDomain(fm));
  fm->matrices = matrices;
  PetscCall(PetscCalloc1(PetscMax(n, 0), &fm->givenNull));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(ProblemCheckVec(fm, null[j], "A null vector", PETSC_TRUE));
    PetscCall(VecDuplicate(null[j], &fm->givenNull[fm->nnull++]));
    PetscCall(VecCopy(null[j], fm->givenNull[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetMatrices(FracMG fm, Mat K, Mat M)
{
  return FracMGSetConstrainedMatrices(fm, K, M, NULL, 0, NULL);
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

PetscErrorCode FracMGSetRemoveMean(FracMG fm, PetscBool remove)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->removeMean = remove;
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
  if (solver == DefaultSolverTolerance(fm, fm->rtol))
    PetscCall(KSPSetTolerances(fm->main.ksp, DefaultSolverTolerance(fm, rtol), absolute, divergence, iterations));
  fm->rtol = rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAxisMesh(FracMG fm, PetscInt cells, PetscReal height)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(cells >= 0 && cells <= MAX_AXIS_CELLS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "The axis takes 1 to %d cells, not %" PetscInt_FMT, MAX_AXIS_CELLS, cells);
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
