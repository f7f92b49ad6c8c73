/* Resets and views a hierarchy. extended.c and assembled.c build it. */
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
    PetscCall(VecDestroy(&level->unused));
  }
  PetscCall(LinesDestroy(&hierarchy->lines));
  PetscCall(RepairsReset(&hierarchy->repairs));
  RowStatisticsReset(&hierarchy->collapsed);
  *hierarchy = (Hierarchy){.complete = PETSC_TRUE, .sweeps = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  hierarchy: %s\n", hierarchy->description));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "  lines: %s\n", hierarchy->lines ? hierarchy->lines->description : "the extension's own"));
  if (hierarchy->whyNotBanded)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  storage: compressed rows, because %s\n", hierarchy->whyNotBanded));
  else if (hierarchy->lines) PetscCall(PetscViewerASCIIPrintf(viewer, "  storage: bands along the lines\n"));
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
