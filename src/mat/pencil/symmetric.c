/*
  The symmetric part of an AIJ matrix, a row at a time. The transpose of an entry is looked up in the owned block; where it is not
  there, the entry is sent to the row that lacks it.
*/
#include "core/sys/memory.h"
#include "mat/pencil/usermatrices.h"

/* The place of owned entry (j, i), or -1. Since i only grows, the search goes on from where the last one in row j ended. */
static inline PetscInt FindTransposed(const Block *owned, PetscInt cursor[], PetscInt i, PetscInt j)
{
  const PetscInt end = owned->start[j + 1];
  PetscInt       e   = cursor[j];

  while (e < end && owned->column[e] < i) e++;
  if (e < end && owned->column[e] == i) {
    cursor[j] = e + 1;
    return e;
  }
  cursor[j] = e;
  return -1;
}

static PetscErrorCode AddTransposed(Symmetriser *s, PetscInt i, PetscInt column, PetscScalar value)
{
  RowPart part;

  PetscFunctionBegin;
  PetscCall(RowExchangeAdd(&s->exchange, column, 1, &part));
  part.index[0] = s->rows.firstColumn + i;
  part.value[0] = value;
  part.value[1] = s->scale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendTransposed(MPI_Comm comm, Symmetriser *s)
{
  const Rows  *rows  = &s->rows;
  const Block *owned = &rows->owned, *ghost = &rows->ghost;

  PetscFunctionBegin;
  PetscCall(RowExchangeCreate(comm, rows->n, 1, 2, &s->exchange));
  PetscCall(PetscArraycpy(s->cursor, owned->start, rows->n));
  for (PetscInt i = 0; i < rows->n; i++) {
    for (PetscInt e = owned->start[i]; e < owned->start[i + 1]; e++)
      if (FindTransposed(owned, s->cursor, i, owned->column[e]) < 0)
        PetscCall(AddTransposed(s, i, rows->firstColumn + owned->column[e], owned->value[e]));
    for (PetscInt e = ghost->start[i]; e < ghost->start[i + 1]; e++)
      PetscCall(AddTransposed(s, i, rows->ghosts[ghost->column[e]], ghost->value[e]));
    s->longest = PetscMax(s->longest, RowsLength(rows, i));
  }
  PetscCall(PetscArraycpy(s->cursor, owned->start, rows->n));
  PetscCall(RowExchangeSend(&s->exchange));
  s->longest += s->exchange.nentries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetriserCreate(Mat A, Symmetriser *s)
{
  const Rows *rows = &s->rows;

  PetscFunctionBegin;
  *s = (Symmetriser){0};
  PetscCall(RowsGet(A, &s->rows));
  PetscCall(CallocHuge(rows->n + rows->nghosts, &s->scale));
  PetscCall(CallocHuge(rows->n, &s->cursor));
  for (PetscInt i = 0; i < rows->n; i++) s->scale[i] = 1 / PetscSqrtReal(RowsDiagonal(rows, i));
  PetscCall(RowsUpdateGhosts(A, rows, MPIU_REAL, s->scale, s->scale + rows->n));
  PetscCall(SendTransposed(PetscObjectComm((PetscObject)A), s));
  PetscCall(CallocHuge(s->longest, &s->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumns(const void *left, const void *right)
{
  const SymmetricEntry *a = left, *b = right;

  return (a->column > b->column) - (a->column < b->column);
}

/* Sorts a row, and merges each entry with the transposed one that was received. Returns its new length. */
static PetscInt SortAndMerge(PetscInt n, SymmetricEntry row[])
{
  PetscInt count = 0;

  qsort(row, (size_t)n, sizeof(*row), CompareColumns);
  for (PetscInt k = 0; k < n; k++) {
    if (count > 0 && row[count - 1].column == row[k].column) {
      row[count - 1].value += row[k].value;
      row[count - 1].transposed += row[k].transposed;
    } else row[count++] = row[k];
  }
  return count;
}

void SymmetriserRead(Symmetriser *s, PetscInt i)
{
  const Rows     *rows  = &s->rows;
  const Block    *owned = &rows->owned, *ghost = &rows->ghost;
  SymmetricEntry *row  = s->row;
  PetscInt        n    = 0;
  PetscReal       skew = 0;

  for (PetscInt e = owned->start[i]; e < owned->start[i + 1]; e++) {
    const PetscInt j = owned->column[e], transposed = FindTransposed(owned, s->cursor, i, j);

    row[n++] = (SymmetricEntry){rows->firstColumn + j, owned->value[e], transposed < 0 ? 0 : owned->value[transposed], s->scale[j]};
  }
  for (PetscInt e = ghost->start[i]; e < ghost->start[i + 1]; e++)
    row[n++] = (SymmetricEntry){rows->ghosts[ghost->column[e]], ghost->value[e], 0, s->scale[rows->n + ghost->column[e]]};
  for (PetscInt p = RowExchangeStart(&s->exchange, i); p < RowExchangeStart(&s->exchange, i + 1); p++) {
    const RowPart part = RowExchangeGetPart(&s->exchange, p);

    row[n++] = (SymmetricEntry){part.index[0], 0, part.value[0], part.value[1]};
  }
  if (n > owned->start[i + 1] - owned->start[i]) n = SortAndMerge(n, row);
  for (PetscInt k = 0; k < n; k++) {
    skew += PetscAbsScalar(row[k].value - row[k].transposed) * row[k].scale;
    row[k].value = row[k].value / 2 + row[k].transposed / 2;
  }
  s->skew = PetscMax(s->skew, skew * s->scale[i]);
  s->n    = n;
}

PetscErrorCode SymmetriserReset(Symmetriser *s)
{
  PetscFunctionBegin;
  PetscCall(RowsRestore(&s->rows));
  PetscCall(RowExchangeReset(&s->exchange));
  FreeHuge(s->scale);
  FreeHuge(s->cursor);
  FreeHuge(s->row);
  PetscFunctionReturn(PETSC_SUCCESS);
}
