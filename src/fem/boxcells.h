#pragma once
#include "fem/sides.h"

/* Lists a box's cells like any others, where stencils do not serve. Gives their Sides, for FreeHuge(). */
PetscErrorCode MeshListBoxCells(Mesh *mesh, Sides *sides[]);
