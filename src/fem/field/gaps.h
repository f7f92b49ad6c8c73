/* Extrapolation to nodes that have no value: beyond a mask's edge, where measured data ends, and inside it where no cell does. */
#pragma once
#include "fem/nodes/mesh.h"

/*
  For values at all local nodes. A masked node whose value is not finite takes the mean of its cells' corners inside the mask, or 0
  if it has none.
*/
PetscErrorCode MeshExtendPastMask(const Mesh *mesh, PetscScalar values[]);
/*
  The same for values numbered as MeshGetCorners() numbers cells: one across the edge takes those of the cells around its
  corners.
*/
PetscErrorCode MeshExtendCellsPastMask(const Mesh *mesh, PetscScalar values[]);

/* In a solution a periodic image takes its master's value, and an isolated node in an insulated mask that of its neighbours. */
PetscErrorCode MeshCompleteSolution(const Mesh *mesh, Vec u);
