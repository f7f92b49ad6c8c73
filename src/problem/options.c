/* The FracMG object's options, and its view. */
#include "support/options.h"
#include "problem/problem.h"

static const char *const axisNames[] = {"fitted", "graded", "modified", "uniform"};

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
