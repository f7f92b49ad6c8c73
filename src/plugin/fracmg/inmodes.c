#include "plugin/fracmg/inmodes.h"
#include "core/sys/internals.h"
#include "mat/modal/precision.h"
#include "plugin/fracmg/fused.h"

PetscErrorCode InModesFindObstacle(const Hierarchy *hierarchy, const char *obstacle[])
{
  const Modes   *modes = NULL;
  ExtensionParts parts;

  PetscFunctionBegin;
  *obstacle = NULL;
  if (!HierarchyIsExtension(hierarchy)) *obstacle = "the matrix is not an extension";
  else if (hierarchy->n == 1) *obstacle = "there is only one level";
  else if (!hierarchy->level->transfer) *obstacle = "the axis is coarsened";
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetModes(hierarchy->level->A, &modes));
  if (!modes) *obstacle = "the axis is too long or too strongly graded for modes";
  PetscCall(ExtensionGetParts(hierarchy->level->A, &parts));
  if (PotentialSpoilsModes(&parts)) *obstacle = "the spectrum is too wide for modes that a potential couples";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarsest(void *mg, Vec b, Vec x)
{
  return FusedSolveCoarsest(mg, b, x);
}

static PetscErrorCode Create(const Hierarchy *hierarchy, PetscBool floats, Modal **modal)
{
  Mat            A[MAX_LEVELS];
  Transfer      *transfer[MAX_LEVELS];
  PetscErrorCode status;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->n; l++) {
    A[l]        = hierarchy->level[l].A;
    transfer[l] = hierarchy->level[l].transfer;
  }
  PetscCall(ModalDestroy(modal));
  status = ModalCreate((ModalLevels){hierarchy->n, A, transfer}, floats, modal);
  if (status) PetscCall(ModalDestroy(modal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InModesPrepare(InModes *inModes, const Hierarchy *hierarchy, PC mg, PetscInt sweeps, PCFracMGPrecision precision)
{
  const MGLevel  coarsest = MGGetLevel(mg, 0);
  ExtensionParts parts;
  PetscBool      floats;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(hierarchy->level->A, &parts));
  if (precision == PC_FRACMG_PRECISION_DOUBLE) inModes->whyDouble = "that was asked for";
  else if (inModes->stalled) inModes->whyDouble = "CG stalled in float";
  else PetscCall(FindObstacleToFloats(hierarchy->level->A, &inModes->whyDouble));
  floats = (PetscBool)!inModes->whyDouble;
  if (!inModes->modal || !ModalSuits(inModes->modal, floats, (PetscBool)(parts.V != NULL))) {
    PetscCall(PetscInfo(mg, "The modes are in %s, because %s\n", floats ? "float" : "double",
                        floats ? "that hides nothing" : inModes->whyDouble));
    PetscCall(Create(hierarchy, floats, &inModes->modal));
  }
  PetscCall(ModalPrepare(inModes->modal, sweeps, (CoarseSolve){SolveCoarsest, mg, coarsest.b, coarsest.x}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InModesView(const InModes *inModes, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!inModes->modal) PetscFunctionReturn(PETSC_SUCCESS);
  if (inModes->whyDouble)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: double, because %s\n", inModes->whyDouble));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: float\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
