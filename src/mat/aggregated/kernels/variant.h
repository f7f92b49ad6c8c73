/* One compilation of the kernels. The build defines STORED, the type of an entry, and VARIANT. */
#pragma once
#include "mat/aggregated/kernels.h"

typedef __typeof__(_Generic((STORED)0, float : (FloatStep){0}, default : (DoubleStep){0})) SliceStep;
typedef PetscScalar SliceVector __attribute__((vector_size(SLICE_ROWS * sizeof(PetscScalar)), aligned(sizeof(PetscScalar))));

/* Macros, since without AVX such a vector cannot be passed to a function. Scalar loads are faster than the gather instructions. */
#define At(array) (*(SliceVector *)(array))
#define Gather(array, index) ((SliceVector){(array)[(index)[0]], (array)[(index)[1]], (array)[(index)[2]], (array)[(index)[3]]})
#define Widen(value) ((SliceVector){(value)[0], (value)[1], (value)[2], (value)[3]})

/* Where a slice starts in a triangle. */
INLINE const SliceStep *StepsOf(const Slices *a, int triangle, const Slice *s)
{
  return (const SliceStep *)a->steps[triangle] + s->step[triangle];
}

#define FactorSlices Variant(FactorSlices)

PetscBool FactorSlices(const Slices *a, const int32_t sliceOf[]);
