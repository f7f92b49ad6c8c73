#include "plugin/repair/floating.h"
#include "core/sys/forest.h"

PetscErrorCode FindFloatingParts(Mat A, const RowDigest *digest, Parts *parts)
{
  PetscSF halo;
  Forest  forest;
  Rows    rows;

  PetscFunctionBegin;
  if (!digest->mayFloat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(A, &rows));
  PetscCall(HaloCreateFromRows(A, &rows, &halo));
  PetscCall(ForestCreate(rows.n, rows.nghosts, rows.firstColumn, &forest));
  for (PetscInt i = 0; i < rows.n; i++) {
    if (digest->excess[i] != ROW_BALANCED) forest.name[i] = LEFT_OUT;
    for (PetscInt k = 0; k < RowsLength(&rows, i); k++) {
      const Entry entry = RowsEntry(&rows, i, k);

      if (entry.value != 0) ForestJoin(forest.parent, i, entry.slot);
    }
  }
  PetscCall(PartsCreate(&forest, halo, parts));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
