#include "mat/banded/kernels/variant.h"

enum {
  MOST_VECTORS = 8 /* whose sums stay in registers */
};

/* So many vectors, from node k on. */
INLINE void SubtractPart(int count, ptrdiff_t k, ptrdiff_t stride, Terms terms, const PetscScalar x[], const PetscScalar b[],
                         PetscScalar t[])
{
  Vector sum[MOST_VECTORS];

  UNROLLED for (int v = 0; v < count; v++) sum[v] = ((const Vector *)(b + k))[v];
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    const Vector *band = (const Vector *)(term->band + k), *values = (const Vector *)(x + term->line * stride + term->shift + k);

    UNROLLED for (int v = 0; v < count; v++) sum[v] -= band[v] * values[v];
  }
  UNROLLED for (int v = 0; v < count; v++)((Vector *)(t + k))[v] = sum[v];
}

void SubtractTerms(PetscInt stride, Terms terms, const PetscScalar x[], const PetscScalar b[], PetscScalar t[])
{
  ptrdiff_t k = 0;

  UNROLLED for (int halvings = 0; halvings < 4; halvings++)
  {
    const int count = MOST_VECTORS >> halvings;

    for (; k + (ptrdiff_t)count * LANES <= stride; k += (ptrdiff_t)count * LANES) SubtractPart(count, k, stride, terms, x, b, t);
  }
}
