#pragma once
#include "fem/nodes/sides.h"

/* Lists a box's cells like any others, where stencils do not serve. Gives their Sides, for FreeHuge(). */
PetscErrorCode MeshListBoxCells(Mesh *mesh, Sides *sides[]);
