#pragma once
#include "mesh/plex/whole.h"

/* Notes nodes of cells that lie on each other without a periodic link, as where patches were meshed apart. */
PetscErrorCode WholeMeshNoteTears(WholeMesh *mesh);
