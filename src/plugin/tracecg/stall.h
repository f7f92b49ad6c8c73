/* Detects stagnation: a value that fails to halve within a number of iterations. */
#pragma once
#include "core/sys/compat.h"

/* The value after it last halved, and the iteration at which it did. */
typedef struct {
  PetscReal value;
  PetscInt  iteration;
} StallTest;

static inline StallTest StallTestStart(PetscInt iteration)
{
  return (StallTest){PETSC_MAX_REAL, iteration};
}

/* Records an iteration's value, and says whether it has failed to halve for `window` iterations. */
static inline PetscBool StallTestUpdate(StallTest *last, PetscInt iteration, PetscReal value, PetscInt window)
{
  if (value < last->value / 2) *last = (StallTest){value, iteration};
  return (PetscBool)(iteration >= last->iteration + window);
}
