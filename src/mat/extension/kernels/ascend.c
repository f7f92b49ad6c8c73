/* The coarse correction. */
#include "mat/extension/kernels/variant.h"

/* Adds a row of one block of P, times the coarse lines, to a sum. */
INLINE TwoLanes Collect(Block P, PetscInt i, TwoLanes sum, TwoMasks mask, ptrdiff_t m, const double *coarse)
{
  for (PetscInt e = P.start[i]; e < P.start[i + 1]; e++)
    sum = AddMultiple(sum, P.value[e], LoadTwo(coarse + P.column[e] * m, mask));
  return sum;
}

void AscendLines(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (PetscInt r = 0; r < n; r++)
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const TwoMasks mask = FirstOfTwo((PetscInt)(m - l));
      double        *x    = op->x.owned + rows[r] * m + l;
      TwoLanes       sum  = Collect(t.rows.owned, rows[r], LoadTwo(x, mask), mask, m, t.coarse.owned + l);

      if (t.rows.nghosts) sum = Collect(t.rows.ghost, rows[r], sum, mask, m, t.coarse.ghost + l);
      StoreTwo(x, mask, sum);
    }
}
