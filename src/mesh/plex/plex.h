/* Operations on a list of cells. */
#pragma once
#include "mesh/plex/whole.h"
#include <petscdm.h>

/* tears.c */
/* Notes nodes of cells that lie on each other without a periodic link, as where patches were meshed apart. */
PetscErrorCode WholeMeshNoteTears(WholeMesh *mesh);

/* distribute.c */
/*
  Splits rank 0's mesh among the ranks, as a DMPlex with a metadata. The other ranks pass an empty one, and all are left
  empty. The DM has no faces or edges: the solver needs none, and making them would take longer than the solve.
*/
PetscErrorCode WholeMeshDistribute(MPI_Comm comm, WholeMesh *mesh, DM *dm);

/* periodic.c */
/* For each node, its master: the first of those that the links join it to. */
void PeriodicityListMasters(const Periodicity *periodicity, PetscInt nnodes, PetscInt master[]);

/* Finds the twins that the links imply, and gives their faces REGION_JOINED. */
PetscErrorCode WholeMeshJoinFaces(WholeMesh *mesh);
