/* What a base's entries say about the spectrum of L = M^-1 K. */
#pragma once
#include "base/base.h"

typedef struct {
  PetscBool singular; /* L annihilates the constants */
  PetscReal lo, hi;   /* bounds on its other eigenvalues; lo is 0 if nothing good is known */
} Spectrum;

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode BaseRowBound(const Base *base, PetscReal *bound);

/* For a base of unknown origin. It refuses an M that is not positive definite. */
PetscErrorCode BaseFindSpectrum(const Base *base, Spectrum *spectrum);

/* Whether K has no positive coupling and no negative row sum, but for rounding. It is then semidefinite, with smooth low modes. */
PetscErrorCode BaseIsDominant(const Base *base, PetscBool *dominant);
