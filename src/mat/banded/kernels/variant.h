/* One compilation of the kernels. The build defines VECTOR_BYTES, the size of a native vector, and VARIANT. */
#pragma once
#include "core/sys/processor.h"
#include "mat/banded/kernels.h"
#if defined(__AVX2__)
  #include <immintrin.h>
#endif

enum {
  LANES = VECTOR_BYTES / sizeof(PetscScalar)
};

/* Shifted bands and lines have no more alignment than their numbers. */
typedef PetscScalar BandVector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(PetscScalar))));

/* GCC 12 would convert the halves apart. */
INLINE BandVector LoadFloats(const float single[])
{
#if defined(__AVX512F__)
  return _mm512_cvtps_pd(_mm256_loadu_ps(single));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(_mm_loadu_ps(single));
#else
  return (BandVector){single[0], single[1]};
#endif
}

#define NarrowBand Variant(NarrowBand)
#define WidenBand Variant(WidenBand)
#define SubtractTerms Variant(SubtractTerms)
#define SolveBlock Variant(SolveBlock)
#define AddMultiple Variant(AddMultiple)

void SubtractTerms(const LineShape *shape, Terms terms, PetscInt nfloats, const PetscScalar x[], const PetscScalar b[],
                   PetscScalar t[]);
void SolveBlock(const LineShape *shape, const Tridiagonal *block, PetscScalar work[], PetscScalar x[]);
void AddMultiple(PetscInt length, PetscScalar weight, const PetscScalar x[], PetscScalar y[]);
void NarrowBand(PetscInt length, const PetscScalar band[], float single[], BandSums sums);
void WidenBand(PetscInt length, const float single[], PetscScalar band[]);
