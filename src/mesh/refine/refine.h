/* Uniform refinement. DMRefine() needs every face and edge first, which takes longer than a solve, and loses periodic links. */
#pragma once
#include "mesh/plex/whole.h"

/* Halves every edge, so many times. The old nodes keep their numbers, and a cell's parts take its place. */
PetscErrorCode WholeMeshRefine(WholeMesh *mesh, PetscInt times);
