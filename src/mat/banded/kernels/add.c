/* The AXPY of padded lines, and their conversion to floats and back. */
#include "mat/banded/kernels/variant.h"

void AddMultiple(PetscInt length, PetscScalar weight, const PetscScalar x[], PetscScalar y[])
{
  for (ptrdiff_t v = 0; v < length / LANES; v++) ((BandVector *)y)[v] += weight * ((const BandVector *)x)[v];
}

void NarrowBand(PetscInt length, const PetscScalar band[restrict], float single[restrict], BandSums sums)
{
  PetscScalar *restrict net = sums.net, *restrict size = sums.size, *restrict rounding = sums.rounding;

  for (ptrdiff_t k = 0; k < length; k += LANES) {
    const BandVector values = *(const BandVector *)(band + k);
    BandVector       sizes;

    UNROLLED for (int lane = 0; lane < LANES; lane++) single[k + lane] = (float)values[lane];
    UNROLLED for (int lane = 0; lane < LANES; lane++) sizes[lane]      = PetscAbsScalar(values[lane]);
    *(BandVector *)(net + k) += values;
    *(BandVector *)(size + k) += sizes;
  }
  for (ptrdiff_t k = 0; k < length; k += LANES)
    *(BandVector *)(rounding + k) += *(const BandVector *)(band + k) - LoadFloats(single + k);
}

void WidenBand(PetscInt length, const float single[], PetscScalar band[])
{
  for (ptrdiff_t k = 0; k < length; k += LANES) *(BandVector *)(band + k) = LoadFloats(single + k);
}
