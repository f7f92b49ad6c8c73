/* Coarse AIJ matrices for an AIJ matrix with Dirichlet rows. Those get no coarse correction, so their scaling does not matter. */
#pragma once
#include "core/grid/coarsening.h"

/*
  Zeroes P in A's Dirichlet rows, and in the columns that lose their place on the fine level, which become `unused`. With a
  coarsening, that place is the line which it keeps.
*/
PetscErrorCode MaskDirichlet(Mat A, const Coarsening *c, PetscInt lineSize, Mat P, Vec *unused);
/* P' A P, in which the unused unknowns, if any are given, become Dirichlet rows. If *coarse exists it takes the new values. */
PetscErrorCode CoarseMatrix(Mat A, Mat P, Vec unused, Mat *coarse);
/* Makes a coarse matrix regular if columns of P are zero or dependent, as they are where an aggregate has fewer rows than modes. */
PetscErrorCode RegulariseCoarseMatrix(Mat coarse);
