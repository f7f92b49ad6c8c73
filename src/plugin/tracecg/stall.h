/* Noticing that a number has stopped falling. */
#pragma once
#include "core/sys/compat.h"

/* The value after it last halved, and the iteration at which it did. */
typedef struct {
  PetscReal value;
  PetscInt  iteration;
} Milestone;

static inline Milestone MilestoneStart(PetscInt iteration)
{
  return (Milestone){PETSC_MAX_REAL, iteration};
}

/* Notes an iteration's value, and says whether it has failed to halve for `patience` iterations. */
static inline PetscBool HasStalled(Milestone *last, PetscInt iteration, PetscReal value, PetscInt patience)
{
  if (value < last->value / 2) *last = (Milestone){value, iteration};
  return (PetscBool)(iteration >= last->iteration + patience);
}
