/* What periodic links between nodes mean for a mesh. */
#pragma once
#include "mesh/plex/whole.h"

/* For each node, its master: the first of those that the links join it to. */
void SeamsListMasters(const Seams *seams, PetscInt nnodes, PetscInt master[]);

/* Finds the twins that the links imply, and gives their faces REGION_JOINED. */
PetscErrorCode WholeMeshJoinFaces(WholeMesh *mesh);
