#pragma once
#include "fem/nodes/mesh.h"

/* Adds the nodes of a higher order to a DMPlex's mesh. In the user's order they follow the old ones, cell by cell. */
PetscErrorCode MeshRaiseOrder(Mesh *mesh, PetscInt order);
