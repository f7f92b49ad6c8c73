/* The FracMG object's life cycle and setters. */
#include "problem/api/problem.h"
#include <petscdmplex.h>

PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *result)
{
  FracMG fm;

  PetscFunctionBegin;
  PetscCall(FracMGInitializePackage());
  PetscCall(PetscHeaderCreate(fm, problemClassId, "FracMG", "Fractional diffusion", "FracMG", comm, FracMGDestroy, FracMGView));
  fm->settings = (Settings){.powers = SinglePower(0.5), .rtol = 1e-6, .solver.instructions = WidestInstructions()};
  fm->space    = SpaceFromSettings(Comm(fm), &fm->settings);
  fm->op.space = &fm->space;
  PetscCall(SolverCreateKSP(Comm(fm), &fm->solver));
  fm->settings.solver.ksp = fm->solver.ksp;
  *result                 = fm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropDomain(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(SettingsDropDomain(&fm->settings));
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
  PetscCall(SolverDestroy(&fm->solver));
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(SettingsReset(&fm->settings));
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
  fm->settings.dm = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetOrder(FracMG fm, PetscInt order)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(order >= 0 && order <= BOX_ORDER + (fm->settings.auxiliary ? 1 : 0), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_order %" PetscInt_FMT ": a box takes the orders 1 to %d, and a mesh 1 to %d", order, BOX_ORDER, MESH_ORDER);
  if (PetscMax(order, 1) != SettingsOrder(&fm->settings)) PetscCall(ProblemOutdate(fm, STALE_MESH));
  fm->settings.resolution.order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetOrder(FracMG fm, PetscInt *order)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *order = SettingsOrder(&fm->settings);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetLayers(FracMG fm, PetscInt layers)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(layers >= 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "-frac_layers %" PetscInt_FMT " is negative", layers);
  if (layers != fm->settings.resolution.layers) PetscCall(ProblemOutdate(fm, STALE_MESH));
  fm->settings.resolution.layers = layers;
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
  fm->settings.matrices = matrices;
  PetscCall(PetscCalloc1(PetscMax(n, 0), &fm->settings.null));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(ProblemCheckVec(fm, null[j], "A null vector", PETSC_TRUE));
    PetscCall(VecDuplicate(null[j], &fm->settings.null[fm->settings.nnull++]));
    PetscCall(VecCopy(null[j], fm->settings.null[j]));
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
  fm->settings.lo = lo;
  fm->settings.hi = hi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetRemoveMean(FracMG fm, PetscBool remove)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->settings.removeMean = remove;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAxis(FracMG fm, FracMGAxis axis)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)axis <= FRACMG_AXIS_UNIFORM, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown axis %d", (int)axis);
  if (axis != fm->settings.axis) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->settings.axis = axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's tolerance follows the axis's, until the user sets it. */
PetscErrorCode FracMGSetAxisTolerance(FracMG fm, PetscReal rtol)
{
  PetscReal solver, absolute, divergence;
  PetscInt  iterations;
  PetscBool follows;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(rtol >= FINEST_AXIS && rtol <= 0.1, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_rtol %.6g: the tolerance must lie between 1e-10 and 0.1", (double)rtol);
  if (rtol == fm->settings.rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemOutdate(fm, STALE_AXIS));
  PetscCall(KSPGetTolerances(fm->solver.ksp, &solver, &absolute, &divergence, &iterations));
  follows           = (PetscBool)(solver == SettingsDefaultRtol(&fm->settings));
  fm->settings.rtol = rtol;
  if (follows) PetscCall(KSPSetTolerances(fm->solver.ksp, SettingsDefaultRtol(&fm->settings), absolute, divergence, iterations));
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
  if (cells != fm->settings.cells || height != fm->settings.height) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->settings.cells  = cells;
  fm->settings.height = height;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetAssembled(FracMG fm, PetscBool assembled)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->settings.solver.assembled = assembled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetMonitor(FracMG fm, FracMGMonitor *monitor, void *ctx)
{
  PetscFunctionBegin;
  CheckObject(fm);
  fm->settings.solver.monitor = (Monitor){monitor, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetKSP(FracMG fm, KSP *ksp)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SolverFillVectors(&fm->solver));
  fm->solver.shown = PETSC_TRUE;
  *ksp             = fm->solver.ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
