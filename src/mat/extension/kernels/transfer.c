/* The grid transfers by P ⊗ I. The residual is restricted as it is found, and never stored. */
#include "mat/extension/kernels/variant.h"

/* Adds a row of one block of P, times a residual, to the coarse lines. */
INLINE void RestrictRow(Block P, PetscInt i, TwoLanes r, TwoMasks mask, ptrdiff_t m, double *coarse)
{
  for (PetscInt e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    double *line = coarse + P.column[e] * m;

    StoreTwo(line, mask, AddMultiple(LoadTwo(line, mask), P.value[e], r));
  }
}

void RestrictLines(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    PencilProducts(op, count, rows);
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const AxisSlice low = AxisSliceAt(op->extension, l), high = AxisSliceAt(op->extension, l + LANES);
      const TwoMasks  mask = FirstOfTwo((PetscInt)(m - l));

      for (PetscInt lane = 0; lane < count; lane++) {
        const TwoLanes b = LoadTwo(op->b + rows[lane] * m + l, mask),
                       r = {b.low - StencilProduct(&low, lane), b.high - StencilProduct(&high, lane)};

        RestrictRow(t.rows.owned, rows[lane], r, mask, m, t.coarse.owned + l);
        if (t.rows.nghosts) RestrictRow(t.rows.ghost, rows[lane], r, mask, m, t.coarse.ghost + l);
      }
    }
  }
}

/* Adds a row of one block of P, times the coarse lines, to a sum. */
INLINE TwoLanes InterpolateRow(Block P, PetscInt i, TwoLanes sum, TwoMasks mask, ptrdiff_t m, const double *coarse)
{
  for (PetscInt e = P.start[i]; e < P.start[i + 1]; e++)
    sum = AddMultiple(sum, P.value[e], LoadTwo(coarse + P.column[e] * m, mask));
  return sum;
}

void ProlongLines(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (PetscInt r = 0; r < n; r++)
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const TwoMasks mask = FirstOfTwo((PetscInt)(m - l));
      double        *x    = op->x.owned + rows[r] * m + l;
      TwoLanes       sum  = InterpolateRow(t.rows.owned, rows[r], LoadTwo(x, mask), mask, m, t.coarse.owned + l);

      if (t.rows.nghosts) sum = InterpolateRow(t.rows.ghost, rows[r], sum, mask, m, t.coarse.ghost + l);
      StoreTwo(x, mask, sum);
    }
}
