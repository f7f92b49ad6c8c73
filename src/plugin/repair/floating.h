/*
  The floating parts of a matrix. Each is a connected set of rows that all sum to zero, such as a lake that inactive cells cut off,
  or a whole Neumann problem. The constants on it are a null vector.
*/
#pragma once
#include "plugin/repair/statistics.h"
#include "core/sparse/parts.h"

/* Collective. */
PetscErrorCode FindFloatingParts(Mat A, const RowDigest *digest, Parts *parts);
