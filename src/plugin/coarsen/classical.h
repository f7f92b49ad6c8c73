/* Classical algebraic coarsening of a base. Unlike a borrowed one, it reads the base's own rows and forms nothing but P. */
#pragma once
#include "mat/pencil/pencil.h"

/* P is NULL if smoothing is enough for every node. */
PetscErrorCode ClassicalInterpolation(const Base *base, Mat *P);
