#pragma once
#include "fem/mesh.h"

/* Fills in the lattice, the states of the owned nodes and the bound. */
PetscErrorCode MeshReadDMDA(DM da, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh);
