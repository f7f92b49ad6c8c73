#pragma once
#include "fem/nodes/mesh.h"

/* Fills in the lattice, the states of the owned nodes and the bound, for the mesh's order and so many layers. */
PetscErrorCode MeshReadDMDA(DM da, PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh);
