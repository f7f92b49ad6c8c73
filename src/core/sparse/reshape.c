/* Permutation and redistribution of an AIJ matrix, and its Kronecker product with a small matrix. */
#include "core/sparse/reshape.h"
#include "core/sparse/exchange.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

typedef struct {
  Rows            old;
  PetscInt        oldFirst, first, n; /* this rank's first row before and after, and how many it is to own */
  const PetscInt *newRow;
  PetscInt       *newColumn; /* by slot */
  RowExchange     exchange;
} Renumbering;

static inline PetscInt NewRow(const Renumbering *r, PetscInt i)
{
  return r->newRow ? r->newRow[i] : r->oldFirst + i;
}

/* Whether an old row stays on this rank. */
static inline PetscBool Stays(const Renumbering *r, PetscInt i)
{
  return (PetscBool)(NewRow(r, i) >= r->first && NewRow(r, i) < r->first + r->n);
}

static inline void CopyRow(const Renumbering *r, PetscInt i, PetscInt column[restrict], PetscScalar value[restrict])
{
  for (PetscInt k = 0, length = RowsLength(&r->old, i); k < length; k++) {
    const Entry entry = RowsEntry(&r->old, i, k);

    column[k] = r->newColumn[entry.slot];
    value[k]  = entry.value;
  }
}

static PetscErrorCode SendLeavingRows(MPI_Comm comm, Renumbering *r)
{
  RowPart part;

  PetscFunctionBegin;
  PetscCall(RowExchangeCreate(comm, r->n, 1, 1, &r->exchange));
  for (PetscInt i = 0; i < r->old.n; i++)
    if (!Stays(r, i)) PetscCall(RowExchangePreallocate(&r->exchange, NewRow(r, i), RowsLength(&r->old, i)));
  for (PetscInt i = 0; i < r->old.n; i++) {
    if (Stays(r, i)) continue;
    PetscCall(RowExchangeAdd(&r->exchange, NewRow(r, i), RowsLength(&r->old, i), &part));
    CopyRow(r, i, part.index, part.value);
  }
  PetscCall(RowExchangeSend(&r->exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row starts are set first, so that the rows can be written in any order. */
static void WriteRows(const Renumbering *r, RowWriter *w)
{
  for (PetscInt i = 0; i < r->old.n; i++)
    if (Stays(r, i)) w->start[NewRow(r, i) - r->first + 1] = RowsLength(&r->old, i);
  for (PetscInt p = 0; p < r->exchange.nparts; p++) {
    const RowPart part = RowExchangeGetPart(&r->exchange, p);

    w->start[part.row - r->first + 1] = part.n;
  }
  for (PetscInt i = 0; i < r->n; i++) w->start[i + 1] += w->start[i];
  w->n     = r->n;
  w->count = w->start[r->n];
  for (PetscInt i = 0; i < r->old.n; i++)
    if (Stays(r, i)) CopyRow(r, i, w->column + w->start[NewRow(r, i) - r->first], w->value + w->start[NewRow(r, i) - r->first]);
  for (PetscInt p = 0; p < r->exchange.nparts; p++) {
    const RowPart part = RowExchangeGetPart(&r->exchange, p);

    memcpy(w->column + w->start[part.row - r->first], part.index, (size_t)part.n * sizeof(*part.index));
    memcpy(w->value + w->start[part.row - r->first], part.value, (size_t)part.n * sizeof(*part.value));
  }
}

PetscErrorCode RenumberMat(Mat A, const PetscInt newRow[], PetscInt nrows, const PetscInt newColumn[], PetscInt ncolumns, Mat *B)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  Renumbering r    = {.n = nrows, .newRow = newRow};
  RowWriter   writer;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &r.old));
  PetscCall(MatGetOwnershipRange(A, &r.oldFirst, NULL));
  PetscCall(FirstOwned(comm, nrows, &r.first));
  PetscCall(CallocHuge(r.old.ncolumns + r.old.nghosts, &r.newColumn));
  for (PetscInt j = 0; j < r.old.ncolumns; j++) r.newColumn[j] = newColumn ? newColumn[j] : r.old.firstColumn + j;
  PetscCall(RowsUpdateGhosts(A, &r.old, MPIU_INT, r.newColumn, r.newColumn + r.old.ncolumns));
  PetscCall(SendLeavingRows(comm, &r));
  PetscCall(RowWriterCreate(comm, nrows, (PetscInt64)RowsEntries(&r.old) + r.exchange.nentries, &writer));
  WriteRows(&r, &writer);
  PetscCall(RowExchangeReset(&r.exchange));
  FreeHuge(r.newColumn);
  PetscCall(RowsRestore(&r.old));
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
