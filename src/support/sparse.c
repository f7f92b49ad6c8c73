#include "support/sparse.h"
#include "support/collective.h"
#include "support/memory.h"
#include <petsc/private/hashtable.h>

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
    PetscCall(PetscCalloc1(rows->n + 1, &rows->noEntries));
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
  PetscCall(PetscFree(rows->noEntries));
  *rows = (Rows){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscScalar RowsDiagonal(const Rows *rows, PetscInt i)
{
  for (PetscInt e = rows->owned.start[i]; e < rows->owned.start[i + 1]; e++)
    if (rows->owned.column[e] == i) return rows->owned.value[e];
  return 0;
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

PetscErrorCode RowWriterCreate(MPI_Comm comm, PetscInt nrows, PetscInt64 capacity, RowWriter *writer)
{
  PetscFunctionBegin;
  *writer = (RowWriter){0};
  CheckAll(capacity < PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A matrix with %" PetscInt64_FMT " entries on one rank overflows PetscInt; use more ranks or 64-bit indices", capacity);
  writer->capacity = (PetscInt)capacity;
  PetscCall(CallocHuge(nrows + 1, &writer->start));
  PetscCall(CallocHuge(capacity + 1, &writer->column));
  PetscCall(CallocHuge(capacity + 1, &writer->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowWriterReserve(RowWriter *writer, PetscInt more)
{
  const PetscInt64 needed = (PetscInt64)writer->count + more;
  RowWriter        old    = *writer;

  PetscFunctionBegin;
  if (needed <= writer->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(2 * needed, &writer->capacity));
  PetscCall(CallocHuge(writer->capacity, &writer->column));
  PetscCall(CallocHuge(writer->capacity, &writer->value));
  PetscCall(PetscArraycpy(writer->column, old.column, old.count));
  PetscCall(PetscArraycpy(writer->value, old.value, old.count));
  FreeHuge(old.column);
  FreeHuge(old.value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows are short and mostly in order already. */
static PetscErrorCode SortRow(PetscInt n, PetscInt column[], PetscScalar value[])
{
  if (n > 64) return PetscSortIntWithScalarArray(n, column, value);
  for (PetscInt e = 1; e < n; e++) {
    const PetscInt    c  = column[e];
    const PetscScalar v  = value[e];
    PetscInt          at = e;

    for (; at > 0 && column[at - 1] > c; at--) {
      column[at] = column[at - 1];
      value[at]  = value[at - 1];
    }
    column[at] = c;
    value[at]  = v;
  }
  return PETSC_SUCCESS;
}

/* Sorts each row and adds up its repeated columns. */
static PetscErrorCode RowWriterCompress(RowWriter *w)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0, begin = 0; i < w->n; i++) {
    const PetscInt end = w->start[i + 1];

    PetscCall(SortRow(end - begin, w->column + begin, w->value + begin));
    for (PetscInt e = begin; e < end; e++) {
      if (e > begin && w->column[e] == w->column[count - 1]) w->value[count - 1] += w->value[e];
      else {
        w->column[count]  = w->column[e];
        w->value[count++] = w->value[e];
      }
    }
    w->start[i + 1] = count;
    begin           = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank the matrix adopts the writer's arrays. */
static PetscErrorCode RowWriterHandOver(RowWriter *w, MPI_Comm comm, PetscInt ncolumns, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(comm, w->n, ncolumns, w->start, w->column, w->value, A));
  PetscCall(ObjectAdoptHuge((PetscObject)*A, "fracmg_start", w->start));
  PetscCall(ObjectAdoptHuge((PetscObject)*A, "fracmg_column", w->column));
  PetscCall(ObjectAdoptHuge((PetscObject)*A, "fracmg_value", w->value));
  *w = (RowWriter){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowWriterOverwrite(const RowWriter *w, Mat A)
{
  PetscInt row;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &row, NULL));
  for (PetscInt i = 0; i < w->n; i++, row++)
    PetscCall(
      MatSetValues(A, 1, &row, w->start[i + 1] - w->start[i], w->column + w->start[i], w->value + w->start[i], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RowWriterDiscard(RowWriter *w)
{
  FreeHuge(w->start);
  FreeHuge(w->column);
  FreeHuge(w->value);
}

PetscErrorCode RowWriterFinish(RowWriter *w, MPI_Comm comm, PetscInt ncolumns, Mat *A)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(RowWriterCompress(w));
  if (*A) PetscCall(RowWriterOverwrite(w, *A));
  else if (size == 1) PetscCall(RowWriterHandOver(w, comm, ncolumns, A));
  else
    PetscCall(MatCreateMPIAIJWithArrays(comm, w->n, ncolumns, PETSC_DETERMINE, PETSC_DETERMINE, w->start, w->column, w->value, A));
  RowWriterDiscard(w);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each of this rank's n rows, the number of entries that other ranks add to it. */
static PetscErrorCode CountShares(const RowWriter *w, MPI_Comm comm, PetscInt n, const PetscInt targets[], PetscInt counts[])
{
  PetscInt *rows, *lengths, nshared = 0;
  PetscSF   halo;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(w->n - n, &rows, w->n - n, &lengths));
  for (PetscInt r = n; r < w->n; r++) {
    rows[nshared]    = targets[r - n];
    lengths[nshared] = w->start[r + 1] - w->start[r];
    nshared += lengths[nshared] > 0;
  }
  PetscCall(HaloCreate(comm, n, nshared, rows, &halo));
  PetscCall(HaloAccumulate(halo, MPIU_INT, lengths, counts, MPI_SUM));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(PetscFree2(rows, lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows past the first n, as a matrix. */
static PetscErrorCode SharedRows(const RowWriter *w, MPI_Comm comm, PetscInt n, const PetscInt targets[], PetscInt ncolumns,
                                 Mat *shares)
{
  PetscInt *owned, *others, N = ncolumns;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &owned, n, &others));
  PetscCall(CountShares(w, comm, n, targets, owned));
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &N));
  for (PetscInt r = 0; r < n; r++) {
    others[r] = PetscMin(owned[r], N - ncolumns);
    owned[r]  = PetscMin(owned[r], ncolumns);
  }
  PetscCall(MatCreateAIJ(comm, n, ncolumns, PETSC_DETERMINE, N, 0, owned, 0, others, shares));
  PetscCall(PetscFree2(owned, others));
  for (PetscInt r = n; r < w->n; r++)
    PetscCall(MatSetValues(*shares, 1, &targets[r - n], w->start[r + 1] - w->start[r], w->column + w->start[r],
                           w->value + w->start[r], ADD_VALUES));
  PetscCall(MatAssemblyBegin(*shares, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*shares, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowWriterFinishShared(RowWriter *w, MPI_Comm comm, PetscInt n, const PetscInt targets[], PetscInt ncolumns, Mat *A)
{
  const MatStructure structure = *A ? SUBSET_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN;
  PetscBool          any       = (PetscBool)(w->count > w->start[n]);
  Mat                shares    = NULL;

  PetscFunctionBegin;
  PetscCall(ReduceAny(comm, &any));
  if (any) PetscCall(SharedRows(w, comm, n, targets, ncolumns, &shares));
  if (any && *A) PetscCall(MatZeroEntries(*A));
  w->n = n;
  PetscCall(RowWriterFinish(w, comm, ncolumns, A));
  if (any) PetscCall(MatAXPY(*A, 1, shares, structure));
  PetscCall(MatDestroy(&shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAIJ(Mat A, Mat *aij)
{
  PetscBool is;
  Mat       full;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &is, MATSEQAIJ, MATMPIAIJ, ""));
  if (is) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *aij = A;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISBAIJ, &is));
  if (is) { /* PETSc has no direct conversion that restores the lower triangle */
    PetscCall(MatConvert(A, MATMPIBAIJ, MAT_INITIAL_MATRIX, &full));
    PetscCall(MatConvert(full, MATAIJ, MAT_INITIAL_MATRIX, aij));
    PetscCall(MatDestroy(&full));
  } else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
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

PetscErrorCode VecSetNoise(Vec v)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (PetscHash_UInt64((PetscHash64_t)i + 1) % 65536 + 0.5) / 32768 - 1;
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreateFromRows(Mat A, const Rows *rows, PetscSF *halo)
{
  PetscFunctionBegin;
  PetscCall(HaloCreate(PetscObjectComm((PetscObject)A), rows->ncolumns, rows->nghosts, rows->ghosts, halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
