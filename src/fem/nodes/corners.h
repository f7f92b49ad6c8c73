/* A mesh's cells, one at a time. */
#pragma once
#include "fem/nodes/mesh.h"
#include "mesh/element/element.h"

void ListedCorners(const Mesh *mesh, const Cells *cells, PetscInt c, Corners *corners);

/* A rank's cells are numbered below this: on a box by their lowest corners, and otherwise shape by shape. */
PetscInt MeshCountCells(const Mesh *mesh);
/* False if there is no such cell in Ω. */
PetscBool MeshGetCorners(const Mesh *mesh, PetscInt c, Corners *corners);

/* There the map has no rounding, however thin a box's cell is. */
Frame FirstCornerFrame(const Corners *cell);

/* Measures the simplices among the cells and faces, finds which others are distorted, and refuses any that is degenerate. */
PetscErrorCode MeshMeasureCells(Mesh *mesh);
