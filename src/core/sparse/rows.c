/* Access to the CSR arrays of AIJ matrices, and conversion of other types to AIJ. */
#include "core/sparse/rows.h"
#include "core/sys/memory.h"

static PetscErrorCode BlockGet(Mat A, Block *block)
{
  PetscInt  n;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->start, &block->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not expose its rows");
  PetscCall(MatSeqAIJGetArrayRead(A, &block->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockRestore(Mat A, Block *block)
{
  PetscInt  n;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->start, &block->column, &done));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &block->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsGet(Mat A, Rows *rows)
{
  PetscBool parallel;

  PetscFunctionBegin;
  *rows = (Rows){.blocks = {A, NULL}};
  PetscCall(MatGetLocalSize(A, &rows->n, &rows->ncolumns));
  PetscCall(MatGetOwnershipRangeColumn(A, &rows->firstColumn, NULL));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &rows->blocks[0], &rows->blocks[1], &rows->ghosts));
    PetscCall(MatGetSize(rows->blocks[1], NULL, &rows->nghosts));
    PetscCall(BlockGet(rows->blocks[1], &rows->ghost));
  } else {
    PetscCall(CallocScratch(rows->n + 1, &rows->noEntries));
    rows->ghost.start = rows->noEntries;
  }
  PetscCall(BlockGet(rows->blocks[0], &rows->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsRestore(Rows *rows)
{
  PetscFunctionBegin;
  if (rows->blocks[0]) PetscCall(BlockRestore(rows->blocks[0], &rows->owned));
  if (rows->blocks[1]) PetscCall(BlockRestore(rows->blocks[1], &rows->ghost));
  FreeHuge(rows->noEntries);
  *rows = (Rows){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscScalar RowsDiagonal(const Rows *rows, PetscInt i)
{
  return RowsValue(rows, i, i);
}

PetscBool RowsIsIsolated(const Rows *rows, PetscInt i)
{
  for (PetscInt e = rows->owned.start[i]; e < rows->owned.start[i + 1]; e++)
    if (rows->owned.column[e] != i && rows->owned.value[e] != 0) return PETSC_FALSE;
  for (PetscInt e = rows->ghost.start[i]; e < rows->ghost.start[i + 1]; e++)
    if (rows->ghost.value[e] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscInt RowsEntries(const Rows *rows)
{
  return rows->owned.start[rows->n] + rows->ghost.start[rows->n];
}

PetscErrorCode GetAIJ(Mat A, Mat *aij)
{
  PetscBool is;
  Mat       full = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &is, MATSEQAIJ, MATMPIAIJ, ""));
  if (is) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *aij = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISBAIJ, &is));
  /* PETSc has no direct conversion that restores the lower triangle. */
  if (is) PetscCall(MatConvert(A, MATMPIBAIJ, MAT_INITIAL_MATRIX, &full));
  PetscCall(MatConvert(is ? full : A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckHasEntries(Mat A, const char name[])
{
  PetscBool readable, convertible, assembled;
  MatType   type;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCall(MatAssembled(A, &assembled));
  PetscCheck(type && assembled, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE, "%s has not been assembled", name);
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &readable));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &convertible, MATNEST, MATIS, ""));
  PetscCheck(readable || convertible, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "%s has type %s, whose entries cannot be read; give an assembled AIJ, BAIJ or SBAIJ matrix", name, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreateFromRows(Mat A, const Rows *rows, PetscSF *halo)
{
  return HaloCreate(PetscObjectComm((PetscObject)A), rows->ncolumns, rows->nghosts, rows->ghosts, halo);
}

PetscErrorCode RowsUpdateGhosts(Mat A, const Rows *rows, MPI_Datatype unit, const void *owned, void *ghost)
{
  PetscSF halo;

  PetscFunctionBegin;
  PetscCall(HaloCreateFromRows(A, rows, &halo));
  PetscCall(HaloUpdate(halo, unit, owned, ghost));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCreate(PetscInt n, const PetscInt group[], PetscInt ngroups, Groups *groups)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(ngroups + 2, &groups->start));
  PetscCall(CallocHuge(n, &groups->row));
  for (PetscInt i = 0; i < n; i++) groups->start[group[i] + 2]++;
  for (PetscInt g = 0; g < ngroups; g++) groups->start[g + 2] += groups->start[g + 1];
  for (PetscInt i = 0; i < n; i++) groups->row[groups->start[group[i] + 1]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsReset(Groups *groups)
{
  PetscFunctionBegin;
  FreeHuge(groups->start);
  FreeHuge(groups->row);
  PetscFunctionReturn(PETSC_SUCCESS);
}
