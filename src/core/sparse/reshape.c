#include "core/sparse/reshape.h"
#include "core/sparse/shipment.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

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

/* The rows of the new matrix, from `first` on: those that stay on this rank, and those that have arrived. */
typedef struct {
  PetscInt        first, n;
  const PetscInt *targets, *columns;
  Rows            old;
  Shipment        arrived;
} Sources;

/* Whether an old row stays on this rank. */
static inline PetscBool Stays(const Sources *s, PetscInt i)
{
  return (PetscBool)(s->targets[i] >= s->first && s->targets[i] < s->first + s->n);
}

/* Sets the writer's starts and count, which lets the rows be put in any order. */
static void PlaceRows(const Sources *s, RowWriter *writer)
{
  for (PetscInt i = 0; i < s->old.n; i++)
    if (Stays(s, i)) writer->start[s->targets[i] - s->first + 1] = RowsLength(&s->old, i);
  for (PetscInt r = 0; r < s->arrived.n; r++) writer->start[s->arrived.head[r].row - s->first + 1] = s->arrived.head[r].length;
  for (PetscInt r = 0; r < s->n; r++) writer->start[r + 1] += writer->start[r];
  writer->n     = s->n;
  writer->count = writer->start[s->n];
}

static void PutRows(const Sources *s, RowWriter *writer)
{
  for (PetscInt i = 0; i < s->old.n; i++) {
    const PetscInt r = s->targets[i] - s->first;

    if (!Stays(s, i)) continue;
    for (PetscInt k = 0; k < RowsLength(&s->old, i); k++) {
      const Entry entry = RowsEntry(&s->old, i, k);

      writer->column[writer->start[r] + k] = s->columns[entry.slot];
      writer->value[writer->start[r] + k]  = entry.value;
    }
  }
  for (PetscInt r = 0, e = 0; r < s->arrived.n; r++)
    for (PetscInt k = 0, to = writer->start[s->arrived.head[r].row - s->first]; k < s->arrived.head[r].length; k++, e++) {
      writer->column[to + k] = s->arrived.column[e];
      writer->value[to + k]  = s->arrived.value[e];
    }
}

PetscErrorCode RenumberMat(Mat A, const PetscInt newRow[], PetscInt nrows, const PetscInt newColumn[], PetscInt ncolumns, Mat *B)
{
  MPI_Comm   comm = PetscObjectComm((PetscObject)A);
  PetscInt  *slots, *same, oldFirst;
  PetscInt64 capacity;
  Sources    s = {.n = nrows};
  RowWriter  writer;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &s.old));
  PetscCall(MatGetOwnershipRange(A, &oldFirst, NULL));
  PetscCall(FirstOwned(comm, nrows, &s.first));
  PetscCall(CallocHuge(s.old.ncolumns + s.old.nghosts, &slots));
  PetscCall(CallocHuge(s.old.n, &same));
  PetscCall(RenumberSlots(A, &s.old, newColumn, slots));
  for (PetscInt i = 0; !newRow && i < s.old.n; i++) same[i] = oldFirst + i;
  s.targets = newRow ? newRow : same;
  s.columns = slots;
  PetscCall(ShipRows(comm, &s.old, s.targets, slots, nrows, &s.arrived));
  capacity = RowsEntries(&s.old);
  for (PetscInt r = 0; r < s.arrived.n; r++) capacity += s.arrived.head[r].length;
  PetscCall(RowWriterCreate(comm, nrows, capacity, &writer));
  PlaceRows(&s, &writer);
  PutRows(&s, &writer);
  ShipmentReset(&s.arrived);
  FreeHuge(same);
  FreeHuge(slots);
  PetscCall(RowsRestore(&s.old));
  PetscCall(RowWriterFinish(&writer, comm, ncolumns, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KroneckerProduct(Mat A, PetscInt m, PetscInt mColumns, const PetscReal share[], Mat *B)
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
