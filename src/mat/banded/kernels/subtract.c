/* The residual of one line: t = b - Σ band * (a shifted line of x), over the line's terms. */
#include "mat/banded/kernels/variant.h"

enum {
  MAX_VECTORS = 8 /* whose sums stay in registers */
};

/* Computes `count` SIMD vectors of t, from node k on. */
INLINE void SubtractPart(int count, ptrdiff_t k, ptrdiff_t stride, Terms terms, const PetscScalar x[], const PetscScalar b[],
                         PetscScalar t[])
{
  BandVector sum[MAX_VECTORS];

  UNROLLED for (int v = 0; v < count; v++) sum[v] = ((const BandVector *)(b + k))[v];
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    const BandVector *band   = (const BandVector *)(term->band + k),
                     *values = (const BandVector *)(x + term->line * stride + term->shift + k);

    UNROLLED for (int v = 0; v < count; v++) sum[v] -= band[v] * values[v];
  }
  UNROLLED for (int v = 0; v < count; v++)((BandVector *)(t + k))[v] = sum[v];
}

void SubtractTerms(PetscInt stride, Terms terms, const PetscScalar x[], const PetscScalar b[], PetscScalar t[])
{
  ptrdiff_t k = 0;

  UNROLLED for (int halvings = 0; halvings < 4; halvings++)
  {
    const int count = MAX_VECTORS >> halvings;

    for (; k + (ptrdiff_t)count * LANES <= stride; k += (ptrdiff_t)count * LANES) SubtractPart(count, k, stride, terms, x, b, t);
  }
}
