/* The passes over a sliced matrix. They are compiled once for each type of entry and each instruction set. */
#pragma once
#include "core/sys/processor.h"
#include <stdint.h>

enum {
  SLICE_ROWS = 4
};

/* One entry for each row of a slice. A column is a slot plus 1, so that the padding, which is all zeros, reads x[-1] = 0. */
typedef struct {
  int32_t column[SLICE_ROWS];
  float   value[SLICE_ROWS];
} FloatStep;

typedef struct {
  int32_t     column[SLICE_ROWS];
  PetscScalar value[SLICE_ROWS];
} DoubleStep;

enum {
  LOWER, /* with the couplings to ghosts */
  UPPER
};

/* Where a slice starts, and the one before it ends. Its rows do not couple to one another. */
typedef struct {
  int32_t slot, step[2];
} Slice;

/* Arrays by slot may be read a slice too far. */
typedef struct {
  int32_t      n;
  PetscBool    ghosted; /* some columns are ghosts */
  Slice       *slice;
  void        *steps[2];           /* of each triangle */
  PetscScalar *diagonal, *inverse; /* Δ, and D^-1 with zeros at -1 and for the ghosts */
  PetscScalar *x;                  /* the owned slots, and then the ghosts */
} Slices;

/* The vectors of a pass, besides x. */
typedef struct {
  const PetscScalar *b;
  const int32_t     *row;   /* of each slot in b; NULL if b is by slot */
  PetscScalar       *upper; /* -U x by slot, which one pass leaves for the next */
} SlicedOperands;

typedef enum {
  GUESS_ZERO,
  GUESS_SWEPT, /* x is the result of a sweep, so `upper` is current */
  GUESS_ANY
} SlicedGuess;

typedef struct {
  /* Replaces the row sums by Δ, and returns whether all rows have pivots. It needs each slot's slice, unless A is symmetric. */
  PetscBool (*factor)(const Slices *a, const int32_t sliceOf[]);
  /* x += M^-1 (b - A x), with the ghosts as they are. */
  void (*sweep)(const Slices *a, SlicedOperands v, SlicedGuess guess);
  /* Adds the weight times b - A x to sums[target[slot]]. Without `upper` it forms U x itself, and without b it takes 0. */
  void (*restrictResidual)(const Slices *a, SlicedOperands v, PetscReal weight, const int32_t target[], PetscScalar sums[]);
  /* Adds the weight times values[source[slot]] to x. */
  void (*prolong)(const Slices *a, PetscReal weight, const int32_t source[], const PetscScalar values[]);
} SlicedKernels;

extern const SlicedKernels slicedKernels_float_portable, slicedKernels_float_avx2, slicedKernels_float_avx512;
extern const SlicedKernels slicedKernels_double_portable, slicedKernels_double_avx2, slicedKernels_double_avx512;
