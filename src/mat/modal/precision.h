/* Which precision an extension's modes need. */
#pragma once
#include "mat/extension/extension.h"

/* Gives NULL if floats hide nothing of an extension that has modes, and otherwise says what they would. */
PetscErrorCode FindObstacleToFloats(Mat A, const char *obstacle[]);

/* The tolerance down to which CG may keep its residual in a single float. */
PetscReal FloatResidualReach(const ExtensionParts *parts);

/* Whether even modes in double would hide something, so that the solve must run in the axis's nodes. */
PetscBool PotentialSpoilsModes(const ExtensionParts *parts);
