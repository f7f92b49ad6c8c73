#pragma once
#include "fem/sides.h"

/*
  Lists a box's cells like any others, and gives their Sides, for FreeHuge(). Its own assembly knows only whole lines of
  order 1.
*/
PetscErrorCode MeshListBoxCells(Mesh *mesh, Sides *sides[]);
