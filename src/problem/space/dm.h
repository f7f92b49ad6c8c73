/* From a user's DM to the mesh: its fixed and masked nodes, and the numbers of the others. */
#pragma once
#include "fem/nodes/nodes.h"

typedef struct {
  PetscInt order, layers; /* of the elements, and of geometric grading towards the sides of a box */
} Resolution;

/* After an error the caller still destroys the mesh. */
PetscErrorCode MeshCreate(DM dm, Resolution resolution, const Conditions *conditions, const Function *domain, Mesh **mesh);
/* Refuses a mesh without unknowns. */
PetscErrorCode MeshCheckRows(const Mesh *mesh, const Function *domain);
