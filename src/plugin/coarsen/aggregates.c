/*
  The interpolation P that is constant on each aggregate, and the Galerkin product P' A P. That is a sum of entries, and so keeps
  their signs and any upwinding. Its diagonal comes from the row sums, since the couplings inside an aggregate would cancel.
  Where the levels hold floats it sums those, as SlicedGalerkin() does for new values.
*/
#include "core/sparse/components.h"
#include "core/sparse/reshape.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/processor.h"
#include "plugin/coarsen/aggregatesum.h"
#include "plugin/coarsen/coarsener.h"

enum {
  SHORT_ROW = 64
};

PetscErrorCode AggregateSumCreate(PetscInt nrows, Aggregates aggregates, AggregateSum *sum)
{
  PetscInt *next;

  PetscFunctionBegin;
  sum->n = 0;
  PetscCall(CallocScratch(aggregates.n + 2, &sum->start));
  PetscCall(CallocScratch(nrows + SUM_SLACK, &sum->member));
  PetscCall(CallocScratch(aggregates.n + SUM_SLACK, &sum->column));
  PetscCall(CallocScratch(aggregates.n + 1, &sum->item));
  sum->item++;
  for (PetscInt k = 0; k < aggregates.n; k++) sum->item[k].fresh = 1;
  next = sum->start + 1;
  for (PetscInt i = 0; i < nrows; i++) next[aggregates.ofRow[i] + 1] += aggregates.ofRow[i] >= 0;
  for (PetscInt k = 0; k < aggregates.n; k++) next[k + 1] += next[k];
  for (PetscInt i = 0; i < nrows; i++)
    if (aggregates.ofRow[i] >= 0) sum->member[next[aggregates.ofRow[i]]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void AggregateSumReset(AggregateSum *sum)
{
  FreeHuge(sum->start);
  FreeHuge(sum->member);
  FreeHuge(sum->column);
  FreeHugeBytes(sum->item - 1);
}

typedef struct {
  Rows       rows;
  Aggregates aggregates;
  PetscBool  floats;
  PetscInt   first, *ofGhost; /* global aggregates: this rank's first, and each ghost's or -1 */
} AggregatedRows;

/* Over the members of an aggregate. */
typedef struct {
  PetscScalar sum, remote; /* of all entries, and of the stored couplings to other ranks */
  PetscReal   size;
} MemberTotals;

/* The diagonal entries are among those added, but only to the aggregate's own item, which is not used. */
INLINE MemberTotals AddOwned(PetscBool floats, Block owned, const PetscInt ofRow[], PetscInt k, AggregateSum *result)
{
  AggregateSum sum    = *result; /* a copy that no store can change */
  MemberTotals totals = {0};

  AggregateSumAdd(&sum, k, 0);
  for (PetscInt p = sum.start[k], last = sum.start[k + 1]; p < last; p++) {
    const PetscInt i = AggregateSumMember(&sum, owned, p);

    for (ptrdiff_t e = owned.start[i], end = owned.start[i + 1]; e < end; e++) {
      const PetscScalar value = owned.value[e];

      totals.sum += value;
      totals.size += PetscAbsScalar(value);
      if (value != 0) AggregateSumAdd(&sum, ofRow[owned.column[e]], floats ? (float)value : value);
    }
  }
  result->n = sum.n;
  return totals;
}

NOINLINE static MemberTotals AddMembers(const AggregatedRows *a, PetscInt k, AggregateSum *sum)
{
  if (a->floats) return AddOwned(PETSC_TRUE, a->rows.owned, a->aggregates.ofRow, k, sum);
  return AddOwned(PETSC_FALSE, a->rows.owned, a->aggregates.ofRow, k, sum);
}

static void WriteRemote(const AggregatedRows *a, PetscInt i, MemberTotals *totals, RowWriter *writer)
{
  const Block ghost = a->rows.ghost;

  for (PetscInt e = ghost.start[i]; e < ghost.start[i + 1]; e++) {
    const PetscScalar stored = a->floats ? (float)ghost.value[e] : ghost.value[e];

    totals->sum += ghost.value[e];
    totals->size += PetscAbsScalar(ghost.value[e]);
    totals->remote += stored;
    if (a->ofGhost[ghost.column[e]] >= 0 && stored != 0) RowWriterAdd(writer, a->ofGhost[ghost.column[e]], stored);
  }
}

/* Where a column comes in a short row. Counting those before it with SIMD beats sorting. The writer sorts a long row. */
static inline PetscInt PlaceOf(const AggregateSum *sum, PetscInt u)
{
  typedef PetscInt Columns __attribute__((vector_size(16), aligned(sizeof(PetscInt))));
  const int        lanes  = sizeof(Columns) / sizeof(PetscInt);
  Columns          before = {0};
  PetscInt         place  = 0;

  if (sum->n > SHORT_ROW) return u;
  for (PetscInt v = 0; v < sum->n; v += 2 * lanes)
    before -= (*(Columns *)(sum->column + v) < sum->column[u]) + (*(Columns *)(sum->column + v + lanes) < sum->column[u]);
  for (int lane = 0; lane < lanes; lane++) place += before[lane];
  return place;
}

/* The sum lists its own aggregate first. Returns where its diagonal entry is. */
NOINLINE static PetscScalar *WriteOwned(AggregateSum sum, PetscInt first, PetscScalar rest, RowWriter *writer)
{
  PetscInt    *column = writer->column + writer->count, place = 0;
  PetscScalar *value = writer->value + writer->count, entry = 0;

  for (int u = 0; u < SUM_SLACK; u++) sum.column[sum.n + u] = PETSC_MAX_INT;
  for (PetscInt u = (PetscInt)sum.n - 1; u >= 0; u--) {
    rest -= entry;
    place         = PlaceOf(&sum, u);
    column[place] = first + sum.column[u];
    value[place] = entry = AggregateSumTake(&sum, sum.column[u]);
  }
  value[place] = rest;
  writer->count += (PetscInt)sum.n;
  return value + place;
}

static void WriteRows(const AggregatedRows *a, AggregateSum *sum, RowWriter *writer)
{
  for (PetscInt k = 0; k < a->aggregates.n; k++) {
    MemberTotals totals = AddMembers(a, k, sum);
    PetscScalar *diagonal;

    for (PetscInt p = sum->start[k]; a->rows.nghosts && p < sum->start[k + 1]; p++) WriteRemote(a, sum->member[p], &totals, writer);
    if (RowSumIsZero(totals.sum, totals.size)) totals.sum = 0;
    diagonal = WriteOwned(*sum, a->first, totals.sum - totals.remote - sum->item[-1].value, writer);
    /* The whole of a floating component is pinned. */
    if (*diagonal == 0 && writer->count == writer->start[k] + 1) *diagonal = RowsDiagonal(&a->rows, sum->member[sum->start[k]]);
    sum->item[-1].value = 0;
    sum->n              = 0;
    RowWriterEndRow(writer);
  }
}

static PetscErrorCode FindGhostAggregates(Mat A, AggregatedRows *a)
{
  PetscInt   *global;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocScratch(a->rows.nghosts, &a->ofGhost));
  PetscCall(CallocScratch(a->rows.n, &global));
  for (PetscInt i = 0; i < a->rows.n; i++) global[i] = a->aggregates.ofRow[i] < 0 ? -1 : a->first + a->aggregates.ofRow[i];
  PetscCall(RowsUpdateGhosts(A, &a->rows, MPIU_INT, global, a->ofGhost));
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesCoarsen(Mat A, Aggregates aggregates, PetscBool floats, PetscInt nrows, Mat *coarse)
{
  MPI_Comm       comm  = PetscObjectComm((PetscObject)A);
  AggregatedRows a     = {.aggregates = aggregates, .floats = floats};
  PetscBool      moves = (PetscBool)(nrows != aggregates.n);
  Mat            local = NULL;
  AggregateSum   sum;
  RowWriter      writer;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &a.rows));
  PetscCall(FirstOwned(comm, aggregates.n, &a.first));
  PetscCall(FindGhostAggregates(A, &a));
  PetscCall(AggregateSumCreate(a.rows.n, aggregates, &sum));
  PetscCall(RowWriterCreate(comm, aggregates.n, (PetscInt64)RowsEntries(&a.rows) + aggregates.n, &writer));
  WriteRows(&a, &sum, &writer);
  AggregateSumReset(&sum);
  FreeHuge(a.ofGhost);
  PetscCall(RowsRestore(&a.rows));
  PetscCall(ReduceAny(comm, &moves));
  *coarse = NULL;
  PetscCall(RowWriterFinish(&writer, comm, aggregates.n, moves ? &local : coarse));
  if (moves) PetscCall(RenumberMat(local, NULL, nrows, NULL, nrows, coarse));
  PetscCall(MatDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesCreateInterpolation(Mat A, Aggregates aggregates, PetscReal weight, PetscInt ncolumns, Mat *P)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscInt  n, first;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(FirstOwned(comm, aggregates.n, &first));
  PetscCall(RowWriterCreate(comm, n, n, &writer));
  for (PetscInt i = 0; i < n; i++) {
    if (aggregates.ofRow[i] >= 0) RowWriterAdd(&writer, first + aggregates.ofRow[i], weight);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, comm, ncolumns, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
