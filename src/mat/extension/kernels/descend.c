/* The residual, spread onto the coarse lines as it is found. */
#include "mat/extension/kernels/variant.h"

/* Adds a row of one block of P, times a residual, to the coarse lines. */
INLINE void Spread(Block P, PetscInt i, TwoLanes r, TwoMasks mask, ptrdiff_t m, double *coarse)
{
  for (PetscInt e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    double *line = coarse + P.column[e] * m;

    StoreTwo(line, mask, AddMultiple(LoadTwo(line, mask), P.value[e], r));
  }
}

void DescendLines(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    PencilProducts(op, count, rows);
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const Section  low = SectionAt(op->extension, l), high = SectionAt(op->extension, l + LANES);
      const TwoMasks mask = FirstOfTwo((PetscInt)(m - l));

      for (PetscInt lane = 0; lane < count; lane++) {
        const TwoLanes b = LoadTwo(op->b + rows[lane] * m + l, mask),
                       r = {b.low - StencilProduct(&low, lane), b.high - StencilProduct(&high, lane)};

        Spread(t.rows.owned, rows[lane], r, mask, m, t.coarse.owned + l);
        if (t.rows.nghosts) Spread(t.rows.ghost, rows[lane], r, mask, m, t.coarse.ghost + l);
      }
    }
  }
}
