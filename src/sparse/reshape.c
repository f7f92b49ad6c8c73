#include "sparse/reshape.h"
#include "sparse/writer.h"
#include "support/collective.h"

/* The new global number of each slot. */
static PetscErrorCode RenumberSlots(Mat A, const Rows *rows, const PetscInt newColumn[], PetscInt slots[])
{
  PetscSF halo;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < rows->ncolumns; j++) slots[j] = newColumn ? newColumn[j] : rows->firstColumn + j;
  PetscCall(HaloCreateFromRows(A, rows, &halo));
  PetscCall(HaloUpdate(halo, MPIU_INT, slots, slots + rows->ncolumns));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatRenumber(Mat A, const PetscInt newRow[], PetscInt nrows, const PetscInt newColumn[], PetscInt ncolumns, Mat *B)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscInt *slots, *source, *targets, oldFirst, first, nleaving = 0;
  Rows      rows;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(MatGetOwnershipRange(A, &oldFirst, NULL));
  PetscCall(FirstOwned(comm, nrows, &first));
  PetscCall(PetscMalloc3(rows.ncolumns + rows.nghosts + 1, &slots, nrows + rows.n, &source, rows.n, &targets));
  PetscCall(RenumberSlots(A, &rows, newColumn, slots));
  for (PetscInt r = 0; r < nrows; r++) source[r] = -1;
  for (PetscInt i = 0; i < rows.n; i++) {
    const PetscInt  target = newRow ? newRow[i] : oldFirst + i;
    const PetscBool stays  = (PetscBool)(target >= first && target < first + nrows);

    source[stays ? target - first : nrows + nleaving] = i;
    if (!stays) targets[nleaving++] = target;
  }
  PetscCall(RowWriterCreate(comm, nrows + nleaving, RowsEntries(&rows), &writer));
  for (PetscInt r = 0; r < nrows + nleaving; r++) {
    for (PetscInt k = 0, n = source[r] < 0 ? 0 : RowsLength(&rows, source[r]); k < n; k++) {
      const Entry entry = RowsEntry(&rows, source[r], k);

      RowWriterAdd(&writer, slots[entry.slot], entry.value);
    }
    RowWriterEndRow(&writer);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(RowWriterFinishShared(&writer, comm, nrows, targets, ncolumns, B));
  PetscCall(PetscFree3(slots, source, targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatKronecker(Mat A, PetscInt m, PetscInt mColumns, const PetscReal share[], Mat *B)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  Rows      rows;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(RowWriterCreate(comm, rows.n * m, (PetscInt64)RowsEntries(&rows) * m * (share ? 2 : 1), &writer));
  for (PetscInt i = 0; i < rows.n; i++)
    for (PetscInt l = 0; l < m; l++) {
      const PetscInt  low  = share ? l / 2 : l;
      const PetscReal high = share ? share[l] : 0;

      for (PetscInt k = 0; k < RowsLength(&rows, i); k++) {
        const Entry entry = RowsEntry(&rows, i, k);

        RowWriterAdd(&writer, entry.column * mColumns + low, entry.value * (1 - high));
        if (high > 0 && low + 1 < mColumns) RowWriterAdd(&writer, entry.column * mColumns + low + 1, entry.value * high);
      }
      RowWriterEndRow(&writer);
    }
  *B = NULL;
  PetscCall(RowWriterFinish(&writer, comm, rows.ncolumns * mColumns, B));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
