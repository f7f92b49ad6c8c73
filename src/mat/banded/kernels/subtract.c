/* The residual of one line: t = b - Σ band * (a shifted line of x), over the line's terms. */
#include "mat/banded/kernels/variant.h"

enum {
  MAX_VECTORS = 8 /* whose sums stay in registers */
};

/* Computes `count` SIMD vectors of t, from node k on. */
INLINE void SubtractPart(int count, ptrdiff_t k, ptrdiff_t stride, Terms terms, PetscInt nfloats, const PetscScalar x[],
                         const PetscScalar b[], PetscScalar t[])
{
  const Term *term = terms.term;
  BandVector  sum[MAX_VECTORS];

  UNROLLED for (int v = 0; v < count; v++) sum[v] = ((const BandVector *)(b + k))[v];
  for (; term < terms.term + nfloats; term++) {
    const BandVector *values = (const BandVector *)(x + term->line * stride + term->shift + k);

    UNROLLED for (ptrdiff_t v = 0; v < count; v++) sum[v] -= LoadFloats(term->single + k + v * LANES) * values[v];
  }
  for (; term < terms.term + terms.n; term++) {
    const BandVector *values = (const BandVector *)(x + term->line * stride + term->shift + k);

    UNROLLED for (int v = 0; v < count; v++) sum[v] -= ((const BandVector *)(term->band + k))[v] * values[v];
  }
  UNROLLED for (int v = 0; v < count; v++)((BandVector *)(t + k))[v] = sum[v];
}

void SubtractTerms(const LineShape *shape, Terms terms, PetscInt nfloats, const PetscScalar x[], const PetscScalar b[],
                   PetscScalar t[])
{
  const ptrdiff_t length = shape->length, stride = shape->stride;
  ptrdiff_t       k = 0;

  UNROLLED for (int halvings = 0; halvings < 4; halvings++)
  {
    const int count = MAX_VECTORS >> halvings;

    for (; k + (ptrdiff_t)count * LANES <= length; k += (ptrdiff_t)count * LANES)
      SubtractPart(count, k, stride, terms, nfloats, x, b, t);
  }
}
