/* One compilation of the kernels. The build defines VECTOR_BYTES, the size of a native vector, and VARIANT. */
#pragma once
#include "core/sys/processor.h"
#include "mat/banded/kernels.h"

enum {
  LANES = VECTOR_BYTES / sizeof(PetscScalar)
};

/* Shifted bands and lines have no more alignment than their numbers. */
typedef PetscScalar BandVector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(PetscScalar))));

#define SubtractTerms Variant(SubtractTerms)
#define SolveBlock Variant(SolveBlock)
#define AddMultiple Variant(AddMultiple)

void SubtractTerms(PetscInt stride, Terms terms, const PetscScalar x[], const PetscScalar b[], PetscScalar t[]);
void SolveBlock(const LineShape *shape, const Tridiagonal *block, PetscScalar work[], PetscScalar x[]);
void AddMultiple(PetscInt stride, PetscScalar weight, const PetscScalar x[], PetscScalar y[]);
