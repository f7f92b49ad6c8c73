/* The boundary of a mesh of simplices, from their corners alone. DMPlexInterpolate() takes ten times as long as our assembly. */
#pragma once
#include "fem/mesh.h"

/* The facets that belong to one cell in the whole mesh. The rank that has that cell lists it. */
PetscErrorCode MeshListBoundary(const Mesh *mesh, Cells *facets);
