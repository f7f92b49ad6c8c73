#pragma once
#include "fem/mesh.h"

/* Fills in the nodes, their states as far as this rank sees them, the cells and the bound. */
PetscErrorCode MeshReadDMPlex(DM dm, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh);
