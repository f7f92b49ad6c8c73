/* Copies an extension's hierarchy into its axis's modes for KSPTRACECG, and chooses their precision. */
#include "plugin/fracmg/pcfracmgimpl.h"

PetscErrorCode ModalCycleFindObstacle(const Hierarchy *hierarchy, const char *obstacle[])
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
  if (ModalLosesAccuracy(&parts)) *obstacle = "the spectrum is too wide for modes that a potential couples";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarsest(void *mg, Vec b, Vec x)
{
  return VCycleSolveCoarsest(mg, b, x);
}

static PetscErrorCode Create(const Hierarchy *hierarchy, PetscBool floats, Modal **modal)
{
  Mat            A[MAX_LEVELS];
  Transfer      *transfer[MAX_LEVELS];
  PetscErrorCode status;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->n; l++) {
    A[l]        = HierarchyLevel(hierarchy, l)->A;
    transfer[l] = HierarchyLevel(hierarchy, l)->transfer;
  }
  PetscCall(ModalDestroy(modal));
  status = ModalCreate(hierarchy->n, A, transfer, floats, modal);
  if (status) PetscCall(ModalDestroy(modal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCycleSetUp(ModalCycle *cycle, const Hierarchy *hierarchy, PC mg, PetscInt sweeps, PCFracMGPrecision precision)
{
  const MGLevel  coarsest = MGGetLevel(mg, 0);
  ExtensionParts parts;
  PetscBool      floats;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(hierarchy->level->A, &parts));
  if (precision == PC_FRACMG_PRECISION_DOUBLE) cycle->whyDouble = "that was asked for";
  else if (cycle->stalled) cycle->whyDouble = "CG stalled in float";
  else PetscCall(ModalFindObstacleToFloats(hierarchy->level->A, &cycle->whyDouble));
  floats = (PetscBool)!cycle->whyDouble;
  if (!cycle->modal || !ModalHasFormat(cycle->modal, floats, (PetscBool)(parts.V != NULL))) {
    PetscCall(PetscInfo(mg, "The modes are in %s, because %s\n", floats ? "float" : "double",
                        floats ? "that is accurate enough" : cycle->whyDouble));
    PetscCall(Create(hierarchy, floats, &cycle->modal));
  }
  PetscCall(ModalSetUp(cycle->modal, sweeps, (CoarseSolve){SolveCoarsest, mg, coarsest.b, coarsest.x}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCycleView(const ModalCycle *cycle, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!cycle->modal) PetscFunctionReturn(PETSC_SUCCESS);
  if (cycle->whyDouble)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: double, because %s\n", cycle->whyDouble));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: float\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
