/* What the FracMG object says of itself. */
#include "problem/api/problem.h"

const char *const axisNames[] = {"fitted", "graded", "modified", "uniform"};

PetscErrorCode FracMGGetSolveInfo(FracMG fm, PetscInt *unknowns, PetscInt *iterations)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->main.A, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  if (unknowns) PetscCall(MatGetSize(fm->main.A, unknowns, NULL));
  if (iterations) PetscCall(KSPGetIterationNumber(fm->main.ksp, iterations));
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

PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer)
{
  const Powers *sum;
  PetscBool     ascii;
  PetscInt      nodes;

  PetscFunctionBegin;
  CheckObject(fm);
  sum = &fm->powers;
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(Comm(fm), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "FracMG Object: power %.6g, %s axis\n", (double)PowersHighest(sum), axisNames[fm->axis]));
  for (PetscInt i = 0; i < sum->n && !PowersAreSingle(sum); i++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  term %.6g L^%.6g\n", (double)sum->weight[i], (double)sum->exponent[i]));
  if (!fm->main.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FracMGGetAxisInfo(fm, &nodes, NULL));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  %" PetscInt_FMT " lines of %" PetscInt_FMT " nodes; the axis alone errs by %.1e on the spectrum [%.6g, %.6g]\n",
    fm->pencil->N, nodes, (double)fm->axisError, (double)fm->lo, (double)fm->hi));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(fm->main.ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
