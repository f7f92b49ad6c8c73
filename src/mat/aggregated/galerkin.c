/*
  The values of the coarse matrix P' A P, summed from the fine slices into coarse ones that are laid out already. It searches and
  sorts nothing, so new values cost much less than a new hierarchy.
*/
#include "core/sparse/components.h"
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

enum {
  AHEAD = 16 /* children, whose entries are prefetched */
};

/* Lists the children of each coarse slot, after those of none. A child is its slice times SLICE_ROWS, plus its lane. */
static PetscErrorCode ListChildren(const SlicedTransfer *t, int32_t *start[], uint32_t *child[])
{
  const Slices  *slices = &t->fine->slices;
  const int32_t *parent = t->parent;
  int32_t       *next;

  PetscFunctionBegin;
  PetscCall(CallocScratch(t->coarse->n + 3, start));
  PetscCall(CallocScratch(t->fine->n + AHEAD, child));
  next = *start + 2;
  for (int32_t slot = 0; slot < t->fine->n; slot++) next[parent[slot] + 1]++;
  for (int32_t slot = 0; slot < t->coarse->n; slot++) next[slot + 1] += next[slot];
  for (int32_t s = 0; s < slices->n; s++)
    for (int32_t first = slices->slice[s].slot, end = slices->slice[s + 1].slot, slot = first; slot < end; slot++)
      (*child)[next[parent[slot]]++] = (uint32_t)(s * SLICE_ROWS + slot - first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline int32_t SlotOfChild(const Slices *fine, uint32_t child)
{
  return fine->slice[child / SLICE_ROWS].slot + (int32_t)(child % SLICE_ROWS);
}

/* Adds a fine row's couplings to sums by coarse slot. Returns its row sum, or 0 if that is rounding noise. */
INLINE PetscScalar AddChild(PetscBool floats, const Slices *fine, const int32_t parent[], uint32_t child, PetscScalar sums[])
{
  const Slice      *s        = fine->slice + child / SLICE_ROWS;
  const int32_t     slot     = SlotOfChild(fine, child);
  const PetscScalar diagonal = fine->diagonal[slot];
  PetscScalar       sum      = diagonal, value;
  int32_t           other;

  for (int triangle = LOWER; triangle <= UPPER; triangle++)
    for (SlicedCursor c = CursorAt(fine, floats, triangle, s, slot); CursorNext(&c, floats, &other, &value);) {
      sum += value;
      sums[parent[other]] += value;
    }
  return RowSumIsZero(sum, PetscAbsScalar(diagonal)) ? 0 : sum;
}

INLINE void Prefetch(PetscBool floats, const Slices *slices, const Slice *s)
{
  __builtin_prefetch(slices->diagonal + s->slot);
  for (int triangle = LOWER; triangle <= UPPER; triangle++) {
    __builtin_prefetch(CursorAt(slices, floats, triangle, s, 0).step);
    __builtin_prefetch(CursorAt(slices, floats, triangle, s, 0).step + 2 * sizeof(FloatStep));
  }
}

/*
  The coarse x holds the sums. Each row clears its own columns first, so what it adds elsewhere is dropped, and goes to its
  diagonal. The couplings to rows of no aggregate, in sums[-1], leave the row sum.
*/
INLINE void SumChildren(PetscBool floats, Slices fine, Slices coarse, const int32_t parent[], const int32_t start[],
                        const uint32_t child[])
{
  PetscScalar *sums = coarse.x, value;
  int32_t      other;

  for (const Slice *s = coarse.slice; s < coarse.slice + coarse.n; s++)
    for (int32_t slot = s->slot, end = s[1].slot; slot < end; slot++) {
      const SlicedCursor row[] = {CursorAt(&coarse, floats, LOWER, s, slot), CursorAt(&coarse, floats, UPPER, s, slot)};
      PetscScalar        sum   = 0;

      Prefetch(floats, &coarse, s + PetscMin(4, coarse.slice + coarse.n - 1 - s));
      for (int triangle = LOWER; triangle <= UPPER; triangle++)
        for (SlicedCursor c = row[triangle]; CursorNext(&c, floats, &other, &value);) sums[other] = 0;
      for (int32_t k = start[slot + 1], last = start[slot + 2]; k < last; k++) {
        Prefetch(floats, &fine, fine.slice + child[k + AHEAD] / SLICE_ROWS);
        sum += AddChild(floats, &fine, parent, child[k], sums);
      }
      sum -= sums[-1];
      sums[-1] = 0;
      /* The whole of a floating component is pinned. */
      if (sum == 0 && CursorSlot(&row[LOWER]) < 0 && CursorSlot(&row[UPPER]) < 0)
        sum = fine.diagonal[SlotOfChild(&fine, child[start[slot + 1]])];
      coarse.diagonal[slot] = sum;
      for (int triangle = LOWER; triangle <= UPPER; triangle++)
        for (SlicedCursor c = row[triangle]; c.step < c.end;) CursorPut(&c, floats, sums[CursorSlot(&c)]);
    }
}

PetscErrorCode SlicedGalerkin(const SlicedTransfer *t)
{
  const Slices *fine = &t->fine->slices, *coarse = &t->coarse->slices;
  int32_t      *start;
  uint32_t     *child;

  PetscFunctionBegin;
  PetscCall(ListChildren(t, &start, &child));
  PetscCall(PetscArrayzero(coarse->x, t->coarse->n + t->coarse->nghosts + 1));
  if (t->fine->floats) SumChildren(PETSC_TRUE, *fine, *coarse, t->parent, start, child);
  else SumChildren(PETSC_FALSE, *fine, *coarse, t->parent, start, child);
  FreeHuge(start);
  FreeHuge(child);
  PetscCall(PetscLogFlops(2.0 * (double)t->fine->nonzeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}
