/* A user's own K and M: nothing about them is taken on trust. */
#pragma once
#include "base/spectrum.h"

/* Checks the matrices and copies them as AIJ. A NULL M becomes the identity. */
PetscErrorCode UserMatricesCopy(Mat K, Mat M, Mat *copyK, Mat *copyM);
/* From such copies. */
PetscErrorCode BaseCreateFromUserMatrices(Mat K, Mat M, Base **base, Spectrum *spectrum);

/* Solves with a mass matrix, to rounding. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
