/* The ranks that take part in a run: all of them, unless the box has too few nodes to split, and then rank 0 alone. */
#pragma once
#include "support/compat.h"

extern MPI_Comm team;

static inline PetscMPIInt TeamSize(void)
{
  return team == PETSC_COMM_SELF ? 1 : PetscGlobalSize;
}

static inline PetscBool IsRoot(void)
{
  return (PetscBool)(PetscGlobalRank == 0);
}
