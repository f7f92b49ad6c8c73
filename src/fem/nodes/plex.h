#pragma once
#include "fem/nodes/sides.h"

/* Fills in the nodes, the cells, the periodic links and the bound. Gives the cells' Sides with their regions, for FreeHuge(). */
PetscErrorCode MeshReadDMPlex(DM dm, Mesh *mesh, Sides *sides[]);
