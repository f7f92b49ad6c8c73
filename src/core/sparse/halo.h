/* Halo exchange: a PetscSF whose roots are a rank's owned entries, and whose leaves are its ghost copies of other entries. */
#pragma once
#include "core/sys/compat.h"
#include <petscsf.h>

/*
  `ghosts` holds global indices. An update copies owned values to their ghosts; an accumulation reduces ghosts into their owners.
*/
PetscErrorCode HaloCreate(MPI_Comm comm, PetscInt nowned, PetscInt nghosts, const PetscInt ghosts[], PetscSF *halo);
PetscErrorCode HaloUpdate(PetscSF halo, MPI_Datatype unit, const void *owned, void *ghost);
PetscErrorCode HaloAccumulate(PetscSF halo, MPI_Datatype unit, const void *ghost, void *owned, MPI_Op op);

/* The MPI type of m contiguous scalars. It lasts until PetscFinalize(). */
PetscErrorCode LineType(PetscInt m, MPI_Datatype *unit);
