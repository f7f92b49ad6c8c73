/*
  The D-ILU sweep and the grid transfers, a slice at a time.

  As in Eisenstat's trick, the sweep forms no residual. With t = -U x, it works in place:

    forward    x_i += (b - Δ x - L x + t)_i / D_i
    backward   x_i -= (U x + t)_i / D_i,  and then t_i = -(U x)_i
*/
#include "mat/aggregated/kernels/variant.h"

enum {
  STEPS_AHEAD = 48 /* steps, which are prefetched */
};

/* Subtracts a triangle's rows times x. */
INLINE void Subtract(const Slices *a, int triangle, const Slice *s, int direction, SliceVector *sum)
{
  for (const SliceStep *step = StepsOf(a, triangle, s), *end = StepsOf(a, triangle, s + 1); step < end; step++) {
    __builtin_prefetch(step + direction * STEPS_AHEAD);
    *sum -= Widen(step->value) * Gather(a->x - 1, step->column);
  }
}

/* Copies the lanes of a slice that hold rows. */
INLINE void CopyRows(int count, const void *from, void *to)
{
  if (PetscLikely(count == SLICE_ROWS)) At(to) = At(from);
  else UNROLLED for (int r = 0; r < SLICE_ROWS - 1; r++) if (r < count)((PetscScalar *)to)[r] = ((const PetscScalar *)from)[r];
}

INLINE void LoadRhs(SlicedOperands v, ptrdiff_t slot, SliceVector *b)
{
  *b = v.row ? Gather(v.b, v.row + slot) : At(v.b + slot);
}

INLINE void SweepForward(Slices a, SlicedOperands v, SlicedGuess guess)
{
  for (const Slice *s = a.slice; s < a.slice + a.n; s++) {
    const ptrdiff_t slot  = s->slot;
    const int       count = s[1].slot - s->slot;
    SliceVector     x = {0}, t = {0}, r;

    LoadRhs(v, slot, &r);
    if (guess == GUESS_SWEPT) CopyRows(count, v.upper + slot, &t);
    if (guess == GUESS_ANY) {
      Subtract(&a, UPPER, s, 1, &t);
      CopyRows(count, &t, v.upper + slot);
    }
    if (guess != GUESS_ZERO) {
      x = At(a.x + slot);
      r -= At(a.diagonal + slot) * x;
    }
    Subtract(&a, LOWER, s, 1, &r);
    x += (guess == GUESS_ZERO ? r : r + t) * At(a.inverse + slot);
    CopyRows(count, &x, a.x + slot);
  }
}

INLINE void SweepBackward(Slices a, SlicedOperands v, PetscBool fromZero)
{
  for (const Slice *s = a.slice + a.n; s-- > a.slice;) {
    const ptrdiff_t slot   = s->slot;
    const int       count  = s[1].slot - s->slot;
    SliceVector     before = {0}, t = {0}, x;

    if (!fromZero) CopyRows(count, v.upper + slot, &before);
    Subtract(&a, UPPER, s, -1, &t);
    x = At(a.x + slot) + (t - before) * At(a.inverse + slot);
    CopyRows(count, &t, v.upper + slot);
    CopyRows(count, &x, a.x + slot);
  }
}

static void Sweep(const Slices *a, SlicedOperands v, SlicedGuess guess)
{
  if (guess == GUESS_ZERO) SweepForward(*a, v, GUESS_ZERO);
  else if (guess == GUESS_SWEPT) SweepForward(*a, v, GUESS_SWEPT);
  else SweepForward(*a, v, GUESS_ANY);
  if (guess == GUESS_ZERO) SweepBackward(*a, v, PETSC_TRUE);
  else SweepBackward(*a, v, PETSC_FALSE);
}

static void RestrictResidual(const Slices *slices, SlicedOperands v, PetscReal weight, const int32_t target[], PetscScalar sums[])
{
  const Slices a = *slices;

  for (const Slice *s = a.slice; s < a.slice + a.n; s++) {
    const ptrdiff_t slot  = s->slot;
    const int       count = s[1].slot - s->slot;
    SliceVector     r = {0}, t = {0};

    if (v.b) LoadRhs(v, slot, &r);
    if (v.upper) CopyRows(count, v.upper + slot, &t);
    else Subtract(&a, UPPER, s, 1, &t);
    r += t - At(a.diagonal + slot) * At(a.x + slot);
    Subtract(&a, LOWER, s, 1, &r);
    r *= weight;
    UNROLLED for (int k = 0; k < SLICE_ROWS; k++) if (k < count) sums[target[slot + k]] += r[k];
  }
}

static void Prolong(const Slices *a, PetscReal weight, const int32_t source[], const PetscScalar values[])
{
  const ptrdiff_t n    = a->slice[a->n].slot;
  PetscScalar    *x    = a->x;
  ptrdiff_t       slot = 0;

  for (; slot + SLICE_ROWS <= n; slot += SLICE_ROWS) At(x + slot) += weight * Gather(values, source + slot);
  for (; slot < n; slot++) x[slot] += weight * values[source[slot]];
}

const SlicedKernels Variant(slicedKernels) = {FactorSlices, Sweep, RestrictResidual, Prolong};
