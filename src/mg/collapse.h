/*
  An assembled matrix with each line collapsed to one unknown. For an extension this recovers K, up to a factor, and in general
  it tells how to coarsen across the lines.
*/
#pragma once
#include "grid/coarsening.h"
#include "line/couplings.h"
#include "line/lines.h"

/* For lines of one size. `faithful` says whether the couplings keep their proportions along most lines. */
PetscErrorCode CollapseLines(const Lines *lines, Mat *B, PetscBool *faithful);

/* How strongly B couples each direction of its grid, and whether that is even enough for coarsening by directions. */
PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *even);

/* The interpolation whose weights in each direction follow B's couplings. */
PetscErrorCode CollapsedInterpolation(Mat B, const Coarsening *coarsening, Mat *P);
