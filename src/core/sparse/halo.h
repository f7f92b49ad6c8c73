/* Ghost values and their exchange. */
#pragma once
#include "core/sys/compat.h"
#include <petscsf.h>

/* The communication that fills ghost slots with the given global indices from their owners. */
PetscErrorCode HaloCreate(MPI_Comm comm, PetscInt nowned, PetscInt nghosts, const PetscInt ghosts[], PetscSF *halo);
PetscErrorCode HaloUpdate(PetscSF halo, MPI_Datatype unit, const void *owned, void *ghost);
PetscErrorCode HaloAccumulate(PetscSF halo, MPI_Datatype unit, const void *ghost, void *owned, MPI_Op op);

/* The MPI type of m contiguous scalars. It lasts until PetscFinalize(). */
PetscErrorCode LineType(PetscInt m, MPI_Datatype *unit);
