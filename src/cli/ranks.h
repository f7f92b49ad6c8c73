/* The ranks that are active in a run: all of them, unless the box has too few nodes to split, and then rank 0 alone. */
#pragma once
#include "core/sys/compat.h"

extern MPI_Comm activeComm;

PetscMPIInt ActiveRanks(void);
PetscBool   IsRoot(void);
