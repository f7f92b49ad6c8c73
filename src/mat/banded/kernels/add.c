/* The AXPY of padded lines. */
#include "mat/banded/kernels/variant.h"

void AddMultiple(PetscInt stride, PetscScalar weight, const PetscScalar x[], PetscScalar y[])
{
  for (ptrdiff_t v = 0; v < stride / LANES; v++) ((BandVector *)y)[v] += weight * ((const BandVector *)x)[v];
}
