/* Gmsh meshes. */
#pragma once
#include "io/geometry.h"

/* Reads the triangles or tetrahedra of a file, on one rank. */
PetscErrorCode GmshRead(const char path[], Simplices *mesh);
