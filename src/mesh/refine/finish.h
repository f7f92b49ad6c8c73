#pragma once
#include "mesh/plex/whole.h"

/* All that lies between a mesh's cells and its DM: it joins or drops the periodic links, looks for tears, and refines. */
PetscErrorCode WholeMeshFinish(WholeMesh *mesh, PetscInt refine, PetscBool periodic);
