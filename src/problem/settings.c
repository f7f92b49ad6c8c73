/* The FracMG object's life cycle and setters. */
#include "problem/problem.h"
#include "support/options.h"
#include <petscdmplex.h>

enum {
  HIGHEST_POWER   = 100,
  MOST_AXIS_CELLS = 100000
};

static const char *const axisNames[] = {"fitted", "graded", "modified", "uniform"};

PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *result)
{
  FracMG fm;

  PetscFunctionBegin;
  PetscCall(FracMGInitializePackage());
  PetscCall(PetscHeaderCreate(fm, problemClassId, "FracMG", "Fractional diffusion", "FracMG", comm, FracMGDestroy, FracMGView));
  fm->s    = 0.5;
  fm->rtol = 1e-6;
  PetscCall(SolverCreate((PetscObject)fm, &fm->main));
  PetscCall(SolverCreate((PetscObject)fm, &fm->ordinary));
  PetscCall(SolverCreate((PetscObject)fm, &fm->complement));
  *result = fm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropDomain(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(DMDestroy(&fm->dm));
  PetscCall(MatDestroy(&fm->K));
  PetscCall(MatDestroy(&fm->M));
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

PetscErrorCode FracMGSetOptionsPrefix(FracMG fm, const char prefix[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)fm, prefix));
  PetscCall(KSPSetOptionsPrefix(fm->main.ksp, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetFromOptions(FracMG fm)
{
  PetscReal s, rtol, cells, height;
  PetscInt  axis, n;

  PetscFunctionBegin;
  CheckObject(fm);
  s      = fm->s;
  axis   = fm->axis;
  rtol   = fm->rtol;
  height = fm->height;
  cells  = (PetscReal)fm->cells;
  PetscObjectOptionsBegin((PetscObject)fm);
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_s", "The power", 1, &s, &n));
  PetscCall(PetscOptionsEList("-frac_axis", "The discretisation of the extended direction", "FracMGSetAxis", axisNames, 4,
                              axisNames[axis], &axis, NULL));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_axis_rtol", "The fitted axis's relative error", 1, &rtol, &n));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_axis_cells", "The other axes' cells; by default the grid's largest count", 1,
                          &cells, &n));
  PetscCheck(!n || (cells >= 1 && cells <= MOST_AXIS_CELLS && cells == PetscFloorReal(cells)), Comm(fm), PETSC_ERR_USER_INPUT,
             "-frac_axis_cells %.15g: expected a whole number from 1 to %d", (double)cells, MOST_AXIS_CELLS);
  PetscCall(
    OptionNumbers(PetscOptionsObject, "-frac_axis_height", "Their height; by default from the lowest eigenvalue", 1, &height, &n));
  PetscCheck(!n || height > 0, Comm(fm), PETSC_ERR_USER_INPUT, "-frac_axis_height %.6g: the height must be positive",
             (double)height);
  PetscCall(
    PetscOptionsBool("-frac_assemble", "Give the KSP an AIJ matrix", "FracMGSetAssembled", fm->assembled, &fm->assembled, NULL));
  PetscOptionsEnd();
  PetscCall(FracMGSetPower(fm, s));
  PetscCall(FracMGSetAxis(fm, (FracMGAxis)axis));
  PetscCall(FracMGSetAxisTolerance(fm, rtol));
  PetscCall(FracMGSetAxisMesh(fm, (PetscInt)cells, height));
  PetscCall(KSPSetFromOptions(fm->main.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer)
{
  PetscBool ascii;
  PetscInt  nodes;

  PetscFunctionBegin;
  CheckObject(fm);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(Comm(fm), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "FracMG Object: power %.6g, %s axis\n", (double)fm->s, axisNames[fm->axis]));
  if (!fm->main.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FracMGGetAxisInfo(fm, &nodes, NULL));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  %" PetscInt_FMT " lines of %" PetscInt_FMT " nodes; relative error %.1e on the spectrum [%.6g, %.6g]\n", fm->base->N,
    nodes, (double)fm->axisError, (double)fm->lo, (double)fm->hi));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(fm->main.ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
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
  Mat            copies[2] = {NULL, NULL};
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(K, MAT_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)K, "K"));
  if (M) PetscCall(ProblemCheckComm(fm, (PetscObject)M, "M"));
  status = PairCopy(K, M, &copies[0], &copies[1]);
  for (int i = 0; i < 2 && status; i++) PetscCall(MatDestroy(&copies[i]));
  PetscCall(status);
  PetscCall(DropDomain(fm));
  fm->K = copies[0];
  fm->M = copies[1];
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
  PetscCheck(rtol >= 1e-10 && rtol <= 0.1, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_rtol %.6g: the tolerance must lie between 1e-10 and 0.1", (double)rtol);
  if (rtol == fm->rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemOutdate(fm, STALE_AXIS));
  PetscCall(KSPGetTolerances(fm->main.ksp, &solver, &absolute, &divergence, &iterations));
  if (solver == PetscMin(1e-8, fm->rtol / 10))
    PetscCall(KSPSetTolerances(fm->main.ksp, PetscMin(1e-8, rtol / 10), absolute, divergence, iterations));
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

PetscErrorCode FracMGGetKSP(FracMG fm, KSP *ksp)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *ksp = fm->main.ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetSpectrumBounds(FracMG fm, PetscReal *lo, PetscReal *hi)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->lo > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  if (lo) *lo = fm->lo;
  if (hi) *hi = fm->hi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetAxisInfo(FracMG fm, PetscInt *nodes, PetscReal *error)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->main.A, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  PetscCall(ExtensionGetParts(fm->main.A, &parts));
  if (nodes) *nodes = parts.axis->m;
  if (error) *error = fm->axisError;
  PetscFunctionReturn(PETSC_SUCCESS);
}
