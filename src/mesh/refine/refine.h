/* Uniform refinement. DMRefine() needs every face and edge first, which takes longer than a solve, and loses periodic links. */
#pragma once
#include "mesh/plex/whole.h"

/* Halves every edge, so many times. The old nodes keep their numbers, and a cell's parts take its place. */
PetscErrorCode WholeMeshRefine(WholeMesh *mesh, PetscInt times);

/* finish.c */
/* All that lies between a mesh's cells and its DM: it joins or drops the periodic links, looks for tears, and refines. */
PetscErrorCode WholeMeshFinish(WholeMesh *mesh, PetscInt refine, PetscBool periodic);

/* bisect.c */
/*
  Bisects each triangle or segment so many times, and those others that keep it conforming. A cell is first cut through
  its longest edge, so no angle ever falls below half the smallest of the first mesh. The old nodes keep their numbers.
*/
PetscErrorCode WholeMeshBisect(WholeMesh *mesh, const PetscInt times[]);
