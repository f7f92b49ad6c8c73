/* The queries that describe a set-up, and the view. */
#include "problem/api/problem.h"

PetscErrorCode FracMGGetSolveInfo(FracMG fm, PetscInt *unknowns, PetscInt *iterations)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->solver.A, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  if (unknowns) PetscCall(MatGetSize(fm->solver.A, unknowns, NULL));
  if (iterations) PetscCall(KSPGetIterationNumber(fm->solver.ksp, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetSpectrumBounds(FracMG fm, PetscReal *lo, PetscReal *hi)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->space.lo > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  if (lo) *lo = fm->space.lo;
  if (hi) *hi = fm->space.hi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetAxisInfo(FracMG fm, PetscInt *nodes, PetscReal *error)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->solver.A, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetUp() first");
  PetscCall(ExtensionGetParts(fm->solver.A, &parts));
  if (nodes) *nodes = parts.axis->m;
  if (error) *error = fm->inverse->axisError;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer)
{
  const Powers *sum;
  PetscBool     ascii;
  PetscInt      nodes;

  PetscFunctionBegin;
  CheckObject(fm);
  sum = &fm->settings.powers;
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(Comm(fm), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "FracMG Object: power %.6g, %s axis\n", (double)PowersHighest(sum),
                                   axisNames[fm->settings.axis]));
  for (PetscInt i = 0; i < sum->n && !PowersAreSingle(sum); i++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  term %.6g L^%.6g\n", (double)sum->weight[i], (double)sum->exponent[i]));
  if (!fm->solver.A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FracMGGetAxisInfo(fm, &nodes, NULL));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  %" PetscInt_FMT " lines of %" PetscInt_FMT " nodes; the axis alone errs by %.1e on the spectrum [%.6g, %.6g]\n",
    fm->space.pencil->N, nodes, (double)fm->inverse->axisError, (double)fm->space.lo, (double)fm->space.hi));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(fm->solver.ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
