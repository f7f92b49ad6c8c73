#include "mg/hierarchy.h"

PetscErrorCode HierarchyReset(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->level; level < hierarchy->level + hierarchy->n; level++) {
    PetscCall(MatDestroy(&level->A));
    PetscCall(MatDestroy(&level->P));
    PetscCall(MatDestroy(&level->baseP));
    PetscCall(TransferDestroy(&level->transfer));
    PetscCall(VecDestroy(&level->unused));
  }
  PetscCall(LinesDestroy(&hierarchy->lines));
  PetscCall(PetscFree(hierarchy->fingerprint));
  *hierarchy = (Hierarchy){.complete = PETSC_TRUE, .sweeps = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool HierarchyHasRoom(Hierarchy *hierarchy, const HierarchyOptions *options)
{
  if (hierarchy->n == options->levels) hierarchy->complete = PETSC_FALSE;
  return (PetscBool)(hierarchy->complete && hierarchy->n < MOST_LEVELS);
}
