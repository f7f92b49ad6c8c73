/*
  Loads above order 1. A fixed rule misplaces a jump in f by a share of the cell, which outweighs the elements' own error, and two
  orders may misplace it alike. So a cell in which f is rough is subdivided.
*/
#pragma once
#include "fem/nodes/mesh.h"

/* The integrals of f over some cells or faces, against the basis functions of the free nodes. */
PetscErrorCode MeshSubdividedLoad(const Mesh *mesh, const Cells blocks[SHAPES], const Function *f, Vec rows);
