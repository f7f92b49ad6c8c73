/* Coarsening a grid of lines by directions, as its collapsed matrix B suggests. */
#pragma once
#include "core/grid/coarsening.h"

/* How strongly B couples each direction of its grid, and whether that is even enough for coarsening by directions. */
PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *even);

/* The interpolation whose weights in each direction follow B's couplings. */
PetscErrorCode CollapsedInterpolation(Mat B, const Coarsening *coarsening, Mat *P);
