/* Arithmetic on padded lines. The kernels are compiled once for each instruction set. */
#pragma once
#include "mat/banded/terms.h"

/*
  The twisted factorisation of a tridiagonal block: elimination from both ends towards node m / 2, whose two recurrences the
  processor can overlap. The subdiagonal and superdiagonal are the matrix's own bands.
*/
typedef struct {
  const PetscScalar *down, *up, *inverse; /* the last holds the inverse pivots */
} Tridiagonal;

/* Sums over a line's couplings to others, by node. */
typedef struct {
  PetscScalar *net, *size, *rounding;
} BandSums;

/* They compute `length` numbers of a line. */
typedef struct {
  /* t = b - the terms times x, where a term's line counts padded lines of x. The first nfloats terms hold floats. */
  void (*subtract)(const LineShape *shape, Terms terms, PetscInt nfloats, const PetscScalar x[], const PetscScalar b[],
                   PetscScalar t[]);
  /* Solves for the right-hand side in the first of three lines of work. */
  void (*solve)(const LineShape *shape, const Tridiagonal *block, PetscScalar work[], PetscScalar x[]);
  /* y += weight x. */
  void (*add)(PetscInt length, PetscScalar weight, const PetscScalar x[], PetscScalar y[]);
  /* Convert a band to floats, which adds to the sums, and back. */
  void (*narrow)(PetscInt length, const PetscScalar band[], float single[], BandSums sums);
  void (*widen)(PetscInt length, const float single[], PetscScalar band[]);
} BandedKernels;

extern const BandedKernels bandedKernels_portable, bandedKernels_avx2, bandedKernels_avx512;
