/*
  Boundary rows that are out of scale, such as u0 - u1 = 0 beside rows of size 1 / h². A coarse equation is a sum of fine ones, so
  each needs the weight that makes its couplings to the interior symmetric. A symmetric matrix needs none.
*/
#pragma once
#include "plugin/repair/statistics.h"

/* Gives a factor for each row, or NULL if all are 1. Collective. */
PetscErrorCode FindRowScales(Mat A, const RowDigest *digest, Vec *scales);
