/* The product A x, or the residual b - A x, on some lines. */
#include "mat/extension/kernels/variant.h"

void MultiplyLines(const Operands *op, PetscInt n, const PetscInt rows[], PetscScalar y[])
{
  const ptrdiff_t m = op->extension->m;
  const double   *b = op->b;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    Prefetch(op->extension, op->x.owned, rows[0] + op->extension->reach + PREFETCH_ROWS / 4);
    Prefetch(op->extension, y, rows[0] + PREFETCH_ROWS / 4);
    PencilProducts(op, count, rows);
    for (ptrdiff_t l = 0; l < m; l += LANES) {
      const AxisSlice slice = AxisSliceAt(op->extension, l);
      const Mask      mask  = FirstLanes(m - l);

      for (PetscInt lane = 0; lane < count; lane++) {
        const ptrdiff_t at      = rows[lane] * m + l;
        const Lanes     product = StencilProduct(&slice, lane);

        StoreSome(y + at, mask, b ? LoadSome(b + at, mask) - product : product);
      }
    }
  }
}
