/* Loads on a box, a line of nodes at a time. */
#pragma once
#include "fem/nodes/mesh.h"

/* As MeshLoad(), over the cells or one side, and MeshMultiplyMass(). */
PetscErrorCode LatticeLoad(const Mesh *mesh, const Function *f, int side, Vec rows);
PetscErrorCode LatticeMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows);
