/* Local refinement. PETSc's own needs every edge first, and loses periodic links and the groups of faces. */
#pragma once
#include "mesh/plex/whole.h"

/*
  Bisects each triangle or segment so many times, and those others that keep it conforming. A cell is first cut through
  its longest edge, so no angle ever falls below half the smallest of the first mesh. The old nodes keep their numbers.
*/
PetscErrorCode WholeMeshBisect(WholeMesh *mesh, const PetscInt times[]);
