/* The boundary of listed cells, from their corners alone. DMPlexInterpolate() takes ten times as long as our assembly. */
#pragma once
#include "fem/nodes/mesh.h"

/* A new array, for FreeHuge(): for each cell, shape by shape, a bit for each face that no other cell in the whole mesh has. */
PetscErrorCode MeshFindBoundary(const Mesh *mesh, unsigned char *outer[]);
