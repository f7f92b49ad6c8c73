#pragma once
#include "mesh/plex/whole.h"
#include <petscdm.h>

/*
  Splits rank 0's mesh among the ranks, as a DMPlex with a catalogue. The other ranks pass an empty one, and all are left
  empty. The DM has no faces or edges: the solver needs none, and making them would take longer than the solve.
*/
PetscErrorCode WholeMeshDistribute(MPI_Comm comm, WholeMesh *mesh, DM *dm);
