#include "mat/banded/kernels/variant.h"

void AddMultiple(PetscInt stride, PetscScalar weight, const PetscScalar x[], PetscScalar y[])
{
  for (ptrdiff_t v = 0; v < stride / LANES; v++) ((Vector *)y)[v] += weight * ((const Vector *)x)[v];
}
