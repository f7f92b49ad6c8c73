/* Sorts and merges the rows of a RowWriter, and hands its arrays to an AIJ matrix without copying them. */
#include "core/sparse/writer.h"
#include "core/sparse/exchange.h"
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

  PetscFunctionBegin;
  if (needed <= writer->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(2 * needed, &writer->capacity));
  PetscCall(ReserveHuge(writer->capacity, &writer->column));
  PetscCall(ReserveHuge(writer->capacity, &writer->value));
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
static PetscErrorCode CompressRows(RowWriter *w)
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
static PetscErrorCode CreateFromArrays(RowWriter *w, MPI_Comm comm, PetscInt ncolumns, Mat *A)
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

static PetscErrorCode OverwriteValues(const RowWriter *w, Mat A)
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
  PetscCall(CompressRows(w));
  PetscCall(*A ? OverwriteValues(w, *A) : CreateFromArrays(w, comm, ncolumns, A));
  RowWriterDiscard(w);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to each row what it has received. Rows only move towards the end, so they are taken from the last to the first. */
static PetscErrorCode InsertReceived(RowWriter *w, const RowExchange *exchange)
{
  PetscInt end;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(w, exchange->nentries));
  end = w->count += exchange->nentries;
  for (PetscInt i = w->n - 1; i >= 0 && end > w->start[i + 1]; i--) {
    const PetscInt length = w->start[i + 1] - w->start[i];

    w->start[i + 1] = end;
    for (PetscInt p = RowExchangeStart(exchange, i + 1) - 1; p >= RowExchangeStart(exchange, i); p--) {
      const RowPart part = RowExchangeGetPart(exchange, p);

      end -= part.n;
      PetscCall(PetscArraycpy(w->column + end, part.index, part.n));
      PetscCall(PetscArraycpy(w->value + end, part.value, part.n));
    }
    end -= length;
    PetscCall(PetscArraymove(w->column + end, w->column + w->start[i], length));
    PetscCall(PetscArraymove(w->value + end, w->value + w->start[i], length));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowWriterFinishShared(RowWriter *w, MPI_Comm comm, PetscInt n, const PetscInt targets[], PetscInt ncolumns, Mat *A)
{
  RowExchange exchange;
  RowPart     part;

  PetscFunctionBegin;
  PetscCall(RowExchangeCreate(comm, n, 1, 1, &exchange));
  for (PetscInt r = n; r < w->n; r++) {
    if (w->start[r + 1] == w->start[r]) continue;
    PetscCall(RowExchangeAdd(&exchange, targets[r - n], w->start[r + 1] - w->start[r], &part));
    PetscCall(PetscArraycpy(part.index, w->column + w->start[r], part.n));
    PetscCall(PetscArraycpy(part.value, w->value + w->start[r], part.n));
  }
  PetscCall(RowExchangeSend(&exchange));
  w->n     = n;
  w->count = w->start[n];
  PetscCall(InsertReceived(w, &exchange));
  PetscCall(RowExchangeReset(&exchange));
  PetscCall(RowWriterFinish(w, comm, ncolumns, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
