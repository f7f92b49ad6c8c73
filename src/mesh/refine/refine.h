/*
  Refinement of a whole mesh, in which the old nodes keep their numbers and a cell's children take its place. DMRefine() needs every
  face and edge first, which takes longer than a solve, and loses periodic links and the groups of faces.
*/
#pragma once
#include "mesh/plex/celllist.h"

/* Halves every edge, so many times. */
PetscErrorCode CellListRefine(CellList *list, PetscInt times);
/* Prepares a mesh that has been read for distribution: joins or drops its periodic links, looks for coincident nodes, and refines.
 */
PetscErrorCode CellListFinish(CellList *list, PetscInt refine, PetscBool periodic);
/*
  Bisects each triangle or segment so many times, and those others that keep the mesh conforming. A segment with a positive entry in
  `at`, which may be NULL, is first cut at that fraction of its length.
*/
PetscErrorCode CellListBisect(CellList *list, const PetscInt times[], const PetscReal at[]);
