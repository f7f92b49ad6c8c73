/* What a base's entries say about the spectrum of L = M^-1 K. */
#pragma once
#include "mat/pencil/pencil.h"

/* A row whose entries should cancel sums to less than this share of their sizes. */
#define ROW_ROUNDING (256 * PETSC_MACHINE_EPSILON)

/* Over the entries of K in one kind of row. */
typedef struct {
  PetscReal sum, size; /* the second adds their absolute values */
} StiffnessSums;

static inline StiffnessSums BaseSumStiffness(const Base *base, PetscInt kind)
{
  StiffnessSums sums = {0};

  for (PetscInt e = base->pattern.first[kind]; e < base->pattern.first[kind + 1]; e++) {
    sums.sum += base->k[e];
    sums.size += PetscAbsScalar(base->k[e]);
  }
  return sums;
}

typedef struct {
  PetscBool singular; /* L has a null space */
  PetscReal lo, hi;   /* bounds on its other eigenvalues; lo is 0 if nothing good is known */
} Spectrum;

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode BaseRowBound(const Base *base, PetscReal *bound);

/* The upper bound for a base of unknown origin. It refuses an M that is not positive definite. */
PetscErrorCode BaseFindSpectrum(const Base *base, Spectrum *spectrum);

/* Whether K has no positive coupling and no negative row sum, but for rounding. It is then semidefinite, with smooth low modes. */
PetscErrorCode BaseIsDominant(const Base *base, PetscBool *dominant);
