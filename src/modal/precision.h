#pragma once
#include "support/compat.h"

/* Gives NULL if floats hide nothing of an extension that has modes, and otherwise says what they would. */
PetscErrorCode FindObstacleToFloats(Mat A, const char *obstacle[]);
