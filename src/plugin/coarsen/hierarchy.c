/* Resets and views a hierarchy. extended.c and plugin/assembled build it. */
#include "plugin/coarsen/hierarchy.h"

PetscErrorCode HierarchyReset(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->level; level < hierarchy->level + hierarchy->n; level++) {
    PetscCall(MatDestroy(&level->A));
    PetscCall(MatDestroy(&level->P));
    PetscCall(MatDestroy(&level->pencilP));
    PetscCall(TransferDestroy(&level->transfer));
    PetscCall(BandedTransferDestroy(&level->bandTransfer));
    PetscCall(SlicedTransferDestroy(&level->slicedTransfer));
    PetscCall(VecDestroy(&level->unused));
  }
  PetscCall(LinesDestroy(&hierarchy->lines));
  PetscCall(RepairsReset(&hierarchy->repairs));
  RowStatisticsReset(&hierarchy->collapsed);
  *hierarchy = (Hierarchy){.complete = PETSC_TRUE, .sweeps = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySmoothsCoarsest(const Hierarchy *hierarchy, PetscBool *smooths)
{
  const Level   *level    = HierarchyLevel(hierarchy, 0);
  const PetscInt maxLines = HierarchyIsExtension(hierarchy) ? MAX_COARSEST_EXTENDED : MAX_COARSEST_ASSEMBLED;
  PetscInt       N;

  PetscFunctionBegin;
  PetscCall(MatGetSize(level->A, &N, NULL));
  *smooths = (PetscBool)(hierarchy->complete && !hierarchy->factored && N / PetscMax(level->lineSize, 1) > maxLines);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewStorage(const Hierarchy *hierarchy, PetscViewer viewer)
{
  const char *whyDouble = hierarchy->whyDouble;
  PetscBool   floats    = PETSC_TRUE;

  PetscFunctionBegin;
  if (hierarchy->storage == STORAGE_ROWS)
    PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "  storage: compressed rows, because %s\n", hierarchy->whyRows));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  storage: %s\n",
                                   hierarchy->storage == STORAGE_BANDS ? "bands along the lines" : "slices of rows"));
  if (hierarchy->storage == STORAGE_BANDS) PetscCall(BandedHasFloats(hierarchy->level->A, &floats));
  if (!whyDouble && !floats) whyDouble = "they cancel too nearly for floats";
  if (whyDouble) PetscCall(PetscViewerASCIIPrintf(viewer, "  couplings: double, because %s\n", whyDouble));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  couplings: float\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  hierarchy: %s\n", hierarchy->description));
  if (hierarchy->reason) PetscCall(PetscViewerASCIIPrintf(viewer, "  chosen because %s\n", hierarchy->reason));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "  lines: %s\n", hierarchy->lines ? hierarchy->lines->description : "the extension's own"));
  if (!HierarchyIsExtension(hierarchy)) PetscCall(ViewStorage(hierarchy, viewer));
  for (PetscInt l = 0; l < hierarchy->n; l++) {
    const PetscInt *ranges;
    PetscMPIInt     size, owners = 0;

    PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)hierarchy->level[l].A), &size));
    PetscCall(MatGetOwnershipRanges(hierarchy->level[l].A, &ranges));
    for (PetscMPIInt r = 0; r < size; r++) owners += ranges[r + 1] > ranges[r];
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " unknowns on %d rank%s\n",
                                     hierarchy->n - 1 - l, ranges[size], owners, owners == 1 ? "" : "s"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
