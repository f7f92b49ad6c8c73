/*
  The floating parts of a matrix. Each is a connected set of rows that all sum to zero, such as a lake that inactive cells cut off,
  or a whole Neumann problem. The constants on it are a null vector.
*/
#include "core/sys/forest.h"
#include "plugin/repair/repairs.h"

PetscErrorCode FindFloatingParts(Mat A, const RowStatistics *statistics, Parts *parts)
{
  PetscSF halo;
  Forest  forest;
  Rows    rows;

  PetscFunctionBegin;
  if (!statistics->mayFloat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(A, &rows));
  PetscCall(HaloCreateFromRows(A, &rows, &halo));
  PetscCall(ForestCreate(rows.n, rows.nghosts, rows.firstColumn, &forest));
  for (PetscInt i = 0; i < rows.n; i++) {
    if (statistics->excess[i] != ROW_BALANCED) forest.name[i] = LEFT_OUT;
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
