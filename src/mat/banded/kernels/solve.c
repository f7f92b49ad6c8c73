/* The solve with a tridiagonal block, by its twisted factorisation. */
#include "mat/banded/kernels/variant.h"

/* Each row is divided by its pivot first, which leaves one multiply-add in each step of the recurrences. */
void SolveBlock(const LineShape *shape, const Tridiagonal *block, PetscScalar work[], PetscScalar x[restrict])
{
  const ptrdiff_t m = shape->m, stride = shape->stride, middle = m / 2, pairs = m - 1 - middle;
  PetscScalar    *t = work, *down = t + stride, *up = down + stride, low = 0, high = 0;

  for (ptrdiff_t v = 0; v < shape->length / LANES; v++) {
    const BandVector inverse = ((const BandVector *)block->inverse)[v];

    ((BandVector *)t)[v] *= inverse;
    ((BandVector *)down)[v] = ((const BandVector *)block->down)[v] * inverse;
    ((BandVector *)up)[v]   = ((const BandVector *)block->up)[v] * inverse;
  }
  if (middle > pairs) low = t[0];
  for (ptrdiff_t i = middle - pairs, j = m - 1; i < middle; i++, j--) {
    t[i] = low = t[i] - down[i] * low;
    t[j] = high = t[j] - up[j] * high;
  }
  x[middle] = low = high = t[middle] - down[middle] * low - up[middle] * high;
  for (ptrdiff_t i = middle - 1, j = middle + 1; j < m; i--, j++) {
    x[i] = low = t[i] - up[i] * low;
    x[j] = high = t[j] - down[j] * high;
  }
  if (middle > pairs) x[0] = t[0] - up[0] * low;
}
