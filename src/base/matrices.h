/* A user's own K and M: nothing about them is taken on trust. */
#pragma once
#include "base/spectrum.h"

/* Checks the matrices, and makes a base of their symmetric parts. A NULL M is the identity. */
PetscErrorCode BaseCreateFromUserMatrices(Mat K, Mat M, Base **base);

/* Solves with a mass matrix, to rounding. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
