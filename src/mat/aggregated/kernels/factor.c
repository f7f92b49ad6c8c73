/*
  The diagonal Δ from the row sums, and the pivots D.

  The sweep converges on an M-matrix, since M - A >= 0 is then a regular splitting. A coupling of the diagonal's sign could make it
  diverge, so the pivots are those of the matrix with twice such couplings added to its diagonal, which is dominant again. They
  also take a share of the couplings to other ranks, as in the l1 smoothers of Baker, Falgout, Kolev and Yang. Otherwise an error
  that changes sign across a strong one would only flip.
*/
#include "mat/aggregated/kernels/variant.h"

static const PetscReal remoteShare = 0.25;
/* A pivot below this share of its diagonal entry is a rounding error, as at the end of a line that floats. */
static const PetscReal pivotNoise = 1e-13;
/* A diagonal entry below this share of the couplings is what rounding leaves of a zero. */
static const PetscReal diagonalNoise = 1e-6;

/* The entry in the row of an earlier slot and the column of a later one. Ghosts and padding have none. */
INLINE PetscScalar Transposed(const Slices *a, const int32_t sliceOf[], int32_t earlier, int32_t later)
{
  PetscScalar  found = 0;
  const Slice *s;

  if (earlier < 0 || earlier > later) return 0;
  s = a->slice + sliceOf[earlier];
  for (const SliceStep *step = StepsOf(a, UPPER, s); step < StepsOf(a, UPPER, s + 1); step++)
    if (step->column[earlier - s->slot] == later + 1) found = step->value[earlier - s->slot];
  return found;
}

/* Returns 0 if there is none. */
INLINE PetscScalar Pivot(PetscScalar diagonal, PetscScalar sum, PetscReal size, PetscReal remote, PetscScalar eliminated)
{
  const PetscScalar pivot = diagonal + (copysign(size + remoteShare * remote, diagonal) + sum) - eliminated;

  if (PetscAbsScalar(diagonal) < diagonalNoise * size) return eliminated != 0 ? -eliminated : diagonal;
  return copysign(1, diagonal) * pivot > pivotNoise * PetscAbsScalar(diagonal) ? pivot : diagonal;
}

PetscBool FactorSlices(const Slices *slices, const int32_t sliceOf[])
{
  const Slices a = *slices;

  for (const Slice *s = a.slice; s < a.slice + a.n; s++) {
    SliceVector sum = {0}, size = {0}, remote = {0}, eliminated = {0};

    for (int triangle = LOWER; triangle <= UPPER; triangle++)
      for (const SliceStep *step = StepsOf(&a, triangle, s); step < StepsOf(&a, triangle, s + 1); step++) {
        const SliceVector value = Widen(step->value);
        SliceVector       back  = value;

        sum += value;
        size += (SliceVector){fabs(value[0]), fabs(value[1]), fabs(value[2]), fabs(value[3])};
        if (triangle == UPPER) continue;
        for (int k = 0; sliceOf && k < SLICE_ROWS; k++) back[k] = Transposed(&a, sliceOf, step->column[k] - 1, s->slot + k);
        for (int k = 0; a.ghosted && k < SLICE_ROWS; k++)
          if (step->column[k] > a.slice[a.n].slot) remote[k] += fabs(value[k]);
        eliminated += value * (back * Gather(a.inverse - 1, step->column));
      }
    for (int32_t slot = s->slot, k = 0; slot < s[1].slot; slot++, k++) {
      const PetscScalar pivot = Pivot(a.diagonal[slot] -= sum[k], sum[k], size[k], remote[k], eliminated[k]);

      if (pivot == 0) return PETSC_FALSE;
      a.inverse[slot] = 1 / pivot;
    }
  }
  return PETSC_TRUE;
}
