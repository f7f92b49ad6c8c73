/* What a base's entries say about the spectrum of L = M^-1 K. */
#pragma once
#include "base/base.h"

typedef struct {
  PetscBool singular; /* L annihilates the constants */
  PetscReal lo, hi;   /* bounds on its other eigenvalues; lo is 0 if nothing good is known */
} Spectrum;

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode BaseRowBound(const Base *base, PetscReal *bound);
