/* From a user's DM to the mesh: its fixed and masked nodes, and the numbers of the others. */
#pragma once
#include "fem/sides.h"

/* After an error the caller still destroys the mesh. */
PetscErrorCode MeshCreate(DM dm, const Conditions *conditions, const Function *domain, Mesh **mesh);
