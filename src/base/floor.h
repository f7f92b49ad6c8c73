/* How far a mass matrix lies above its diagonal. */
#pragma once
#include "base/base.h"

/* A lower bound on the eigenvalues of diag(M)^-1 M. It refuses an M for which there is no positive one. */
PetscErrorCode BaseMassFloor(const Base *base, PetscReal *floor);
