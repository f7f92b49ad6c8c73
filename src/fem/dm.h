/* From a user's DM to the mesh: its fixed and masked nodes, and the numbers of the others. */
#pragma once
#include "fem/mesh.h"

/* `sides` is as FracMGSetBoundary() takes it. */
PetscErrorCode MeshCreate(DM dm, PetscInt nsides, const FracMGBoundary sides[], const Function *domain, Mesh **mesh);
