/* The sweep and the product of a sliced matrix on Vecs. Their transposes read the same rows as columns, one at a time. */
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

PetscErrorCode SlicedLoad(const Sliced *a, const int32_t row[], Vec v, PetscScalar slots[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt slot = 0, n = a->n; slot < n; slot++) slots[slot] = values[row[slot]];
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedStore(const Sliced *a, const int32_t row[], const PetscScalar slots[], Vec v)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt slot = 0, n = a->n; slot < n; slot++) values[row[slot]] = slots[slot];
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedExchange(const Sliced *a)
{
  return a->halo ? HaloUpdate(a->halo, MPIU_SCALAR, a->slices.x, a->slices.x + a->n) : PETSC_SUCCESS;
}

PetscErrorCode SlicedSmooth(const Sliced *a, SlicedOperands v, SlicedGuess guess, PetscInt sweeps)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < sweeps; s++, guess = GUESS_SWEPT) {
    PetscCall(guess == GUESS_ZERO ? PetscArrayzero(a->slices.x + a->n, a->nghosts) : SlicedExchange(a));
    a->kernels->sweep(&a->slices, v, guess);
    PetscCall(PetscLogFlops((guess == GUESS_ANY ? 3.0 : 2.0) * (double)a->nonzeros + 6.0 * (double)a->n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMult_Sliced(Mat A, Vec x, Vec y)
{
  PetscScalar *product;
  Sliced      *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(SlicedLoad(a, a->row, x, a->slices.x));
  PetscCall(SlicedExchange(a));
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArray(y, &product));
  a->kernels->restrictResidual(&a->slices, (SlicedOperands){0}, -1, a->row, product);
  PetscCall(VecRestoreArray(y, &product));
  PetscCall(PetscLogFlops(2.0 * (double)(a->nonzeros + a->n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts a multiple of a triangle's row from y, which has the slots of x. */
static void SubtractRow(const Sliced *a, int triangle, const Slice *s, int32_t slot, PetscScalar factor, PetscScalar y[])
{
  SlicedCursor cursor = CursorAt(&a->slices, a->floats, triangle, s, slot);
  PetscScalar  value;

  while (CursorNext(&cursor, a->floats, &slot, &value) && slot >= 0) y[slot] -= factor * value;
}

PetscErrorCode MatMultTranspose_Sliced(Mat A, Vec x, Vec y)
{
  const PetscScalar *values;
  const Slices      *slices;
  Sliced            *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  slices = &a->slices;
  PetscCall(PetscArrayzero(slices->x, a->n + a->nghosts));
  PetscCall(VecGetArrayRead(x, &values));
  for (const Slice *s = slices->slice; s < slices->slice + slices->n; s++)
    for (int32_t slot = s->slot; slot < s[1].slot; slot++) {
      slices->x[slot] += slices->diagonal[slot] * values[a->row[slot]];
      for (int triangle = LOWER; triangle <= UPPER; triangle++) SubtractRow(a, triangle, s, slot, -values[a->row[slot]], slices->x);
    }
  PetscCall(VecRestoreArrayRead(x, &values));
  if (a->halo) PetscCall(HaloAccumulate(a->halo, MPIU_SCALAR, slices->x + a->n, slices->x, MPIU_SUM));
  PetscCall(SlicedStore(a, a->row, slices->x, y));
  PetscCall(PetscLogFlops(2.0 * (double)(a->nonzeros + a->n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (D + L')^-1 D (D + U')^-1 b. What reaches the ghosts is dropped. */
static PetscErrorCode SweepTranspose(const Sliced *a, Vec b, Vec x)
{
  const Slices *slices = &a->slices;
  PetscScalar  *r      = slices->x, *values;

  PetscFunctionBegin;
  PetscCall(SlicedLoad(a, a->row, b, r));
  PetscCall(VecGetArrayWrite(x, &values));
  for (const Slice *s = slices->slice; s < slices->slice + slices->n; s++)
    for (int32_t slot = s->slot; slot < s[1].slot; slot++) SubtractRow(a, UPPER, s, slot, r[slot] * slices->inverse[slot], r);
  for (const Slice *s = slices->slice + slices->n; s-- > slices->slice;)
    for (int32_t slot = s->slot; slot < s[1].slot; slot++) {
      values[a->row[slot]] = r[slot] * slices->inverse[slot];
      SubtractRow(a, LOWER, s, slot, r[slot] * slices->inverse[slot], r);
    }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(PetscLogFlops(2.0 * (double)a->nonzeros + 3.0 * (double)a->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once it has been loaded, the Vec x has room for -U x. */
PetscErrorCode MatLineSweep_Sliced(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x)
{
  SlicedOperands v;
  Sliced        *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  if (transpose) PetscFunctionReturn(SweepTranspose(a, b, x));
  v.row = a->row;
  if (!zeroGuess) PetscCall(SlicedLoad(a, a->row, x, a->slices.x));
  PetscCall(VecGetArrayRead(b, &v.b));
  PetscCall(VecGetArrayWrite(x, &v.upper));
  PetscCall(SlicedSmooth(a, v, zeroGuess ? GUESS_ZERO : GUESS_ANY, 1));
  PetscCall(VecRestoreArrayWrite(x, &v.upper));
  PetscCall(VecRestoreArrayRead(b, &v.b));
  PetscCall(SlicedStore(a, a->row, a->slices.x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
