/* An interpolation between lines, in plain arrays and without its zeros. */
#pragma once
#include "core/sparse/overlap.h"

/* Line i takes weight[e] of the coarse line in slot[e], for e from start[i] to start[i + 1] - 1. Slots are those of an Overlap. */
typedef struct {
  PetscInt     ncoarse, nghosts; /* the slots of owned coarse lines, and of the others that owned fine lines take */
  PetscInt    *start, *slot;
  PetscInt    *global; /* the coarse line in each slot */
  PetscScalar *weight;
} Weights;

/* The owned rows of P, and after them some of other ranks. Collective. */
PetscErrorCode WeightsCreate(Mat P, PetscInt ncopies, const PetscInt copies[], Weights *weights);
PetscErrorCode WeightsReset(Weights *weights);
