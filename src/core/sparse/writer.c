#include "core/sparse/writer.h"
#include "core/sparse/halo.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

enum {
  SHORT_ROW = 64 /* up to here a row that is mostly in order is quickest to sort by insertion */
};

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

static PetscErrorCode SortRow(PetscInt n, PetscInt column[], PetscScalar value[])
{
  if (n > SHORT_ROW) return PetscSortIntWithScalarArray(n, column, value);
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

/* The number of rows before the first that is out of order. */
static PetscInt CountOrdered(const RowWriter *w)
{
  for (PetscInt i = 0; i < w->n; i++)
    for (PetscInt e = w->start[i] + 1; e < w->start[i + 1]; e++)
      if (w->column[e] <= w->column[e - 1]) return i;
  return w->n;
}

/* Sorts each row and adds up its repeated columns. */
static PetscErrorCode RowWriterCompress(RowWriter *w)
{
  const PetscInt ordered = CountOrdered(w);
  PetscInt       count   = w->start[ordered];

  PetscFunctionBegin;
  for (PetscInt i = ordered, begin = count; i < w->n; i++) {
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

static PetscErrorCode Adopt(RowWriter *w, const char *const names[3], Mat A)
{
  PetscFunctionBegin;
  PetscCall(ObjectAdoptHuge((PetscObject)A, names[0], w->start));
  PetscCall(ObjectAdoptHuge((PetscObject)A, names[1], w->column));
  PetscCall(ObjectAdoptHuge((PetscObject)A, names[2], w->value));
  *w = (RowWriter){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the entries in other ranks' columns to a second writer, and counts the remaining columns from `first`. */
static PetscErrorCode SplitOffGhosts(RowWriter *w, PetscInt first, PetscInt ncolumns, RowWriter *ghosts)
{
  const PetscInt total = w->start[w->n];
  PetscInt       kept  = 0;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(PETSC_COMM_SELF, w->n, total, ghosts));
  for (PetscInt i = 0, e = 0; i < w->n; i++) {
    for (; e < w->start[i + 1]; e++) {
      const PetscInt column = w->column[e] - first;

      if (column < 0 || column >= ncolumns) RowWriterAdd(ghosts, w->column[e], w->value[e]);
      else {
        w->column[kept]  = column;
        w->value[kept++] = w->value[e];
      }
    }
    w->start[i + 1] = kept;
    RowWriterEndRow(ghosts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix adopts the writer's arrays. */
static PetscErrorCode RowWriterHandOver(RowWriter *w, MPI_Comm comm, PetscInt ncolumns, Mat *A)
{
  PetscMPIInt size;
  PetscInt    first;
  RowWriter   ghosts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscCall(MatCreateSeqAIJWithArrays(comm, w->n, ncolumns, w->start, w->column, w->value, A));
  else {
    PetscCall(FirstOwned(comm, ncolumns, &first));
    PetscCall(SplitOffGhosts(w, first, ncolumns, &ghosts));
    PetscCall(MatCreateMPIAIJWithSplitArrays(comm, w->n, ncolumns, PETSC_DETERMINE, PETSC_DETERMINE, w->start, w->column, w->value,
                                             ghosts.start, ghosts.column, ghosts.value, A));
    PetscCall(Adopt(&ghosts, (const char *[]){"fracmg_ghost_start", "fracmg_ghost_column", "fracmg_ghost_value"}, *A));
  }
  PetscCall(Adopt(w, (const char *[]){"fracmg_start", "fracmg_column", "fracmg_value"}, *A));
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
  PetscFunctionBegin;
  PetscCall(RowWriterCompress(w));
  PetscCall(*A ? RowWriterOverwrite(w, *A) : RowWriterHandOver(w, comm, ncolumns, A));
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
