/* Copies the values of an AIJ matrix into the slices that were laid out for it, and has them factored. */
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

typedef struct {
  PetscScalar sum;
  PetscReal   size;
  PetscInt    differences; /* from the columns that the slices had */
} StoredRow;

INLINE void Append(PetscBool floats, SlicedCursor *c, PetscInt slot, PetscScalar value, StoredRow *row)
{
  row->sum += value;
  row->size += PetscAbsScalar(value);
  row->differences |= CursorSlot(c) ^ slot;
  if (c->step >= c->end) return;
  ((int32_t *)c->step)[c->lane] = (int32_t)slot + 1;
  CursorPut(c, floats, value);
}

/* Returns whether the slices had these nonzeros. A sum that is only rounding noise becomes 0. */
INLINE PetscBool StoreRow(PetscBool floats, const Slices *slices, const Rows *rows, const RowSlot at[], PetscInt i)
{
  const Block    owned = rows->owned, ghost = rows->ghost;
  const PetscInt end   = owned.start[i + 1];
  SlicedCursor   lower = CursorAt(slices, floats, LOWER, slices->slice + at[i].slice, at[i].slot);
  SlicedCursor   upper = CursorAt(slices, floats, UPPER, slices->slice + at[i].slice, at[i].slot);
  StoredRow      row   = {0};
  PetscInt       e     = owned.start[i];

  for (; e < end && owned.column[e] < i; e++)
    if (owned.value[e] != 0) Append(floats, &lower, at[owned.column[e]].slot, owned.value[e], &row);
  if (e < end && owned.column[e] == i) {
    row.size += PetscAbsScalar(owned.value[e]);
    row.sum += owned.value[e++];
  }
  for (; e < end; e++)
    if (owned.value[e] != 0) Append(floats, &upper, at[owned.column[e]].slot, owned.value[e], &row);
  for (e = rows->nghosts ? ghost.start[i] : 0; rows->nghosts && e < ghost.start[i + 1]; e++)
    if (ghost.value[e] != 0) Append(floats, &lower, rows->n + ghost.column[e], ghost.value[e], &row);
  slices->diagonal[at[i].slot] = RowSumIsZero(row.sum, row.size) ? 0 : row.sum;
  return (PetscBool) !(row.differences | ~CursorSlot(&lower) | ~CursorSlot(&upper));
}

/* The copies are ones that no store can change. */
INLINE PetscBool StoreRows(PetscBool floats, Slices slices, Rows rows, const RowSlot at[])
{
  PetscBool same = PETSC_TRUE;

  for (PetscInt i = 0; i < rows.n; i++) same &= StoreRow(floats, &slices, &rows, at, i);
  return same;
}

PetscErrorCode SlicedStoreRows(const Sliced *a, const Rows *rows, PetscBool *same)
{
  RowSlot *at;

  PetscFunctionBegin;
  PetscCall(SlicedLocateRows(a, &at));
  *same = a->floats ? StoreRows(PETSC_TRUE, a->slices, *rows, at) : StoreRows(PETSC_FALSE, a->slices, *rows, at);
  FreeHuge(at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedSetValues(Mat sliced, Mat A, PetscBool *moved)
{
  PetscBool same = PETSC_FALSE;
  Sliced   *a;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(sliced, &a));
  PetscCall(RowsGet(A, &rows));
  if (rows.nghosts == a->nghosts) PetscCall(PetscArraycmp(rows.ghosts, a->ghosts, a->nghosts, &same));
  if (same) PetscCall(SlicedStoreRows(a, &rows, &same));
  PetscCall(RowsRestore(&rows));
  *moved = (PetscBool)!same;
  PetscCall(ReduceAny(a->comm, moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedFactor(Mat A, PetscBool symmetric, PetscBool *singular)
{
  int32_t *sliceOf = NULL;
  Sliced  *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  if (!symmetric) PetscCall(CallocScratch(a->n, &sliceOf));
  for (int32_t s = 0; sliceOf && s < a->slices.n; s++)
    for (int32_t slot = a->slices.slice[s].slot, end = a->slices.slice[s + 1].slot; slot < end; slot++) sliceOf[slot] = s;
  *singular = (PetscBool)!a->kernels->factor(&a->slices, sliceOf);
  FreeHuge(sliceOf);
  PetscCall(PetscLogFlops(3.0 * (double)a->nonzeros));
  PetscCall(IncreaseMatState(A));
  PetscCall(ReduceAny(a->comm, singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}
