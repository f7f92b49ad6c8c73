/* What a pencil's entries say about the spectrum of L = M^-1 K. */
#pragma once
#include "mat/pencil/pencil.h"

/* A row whose entries should cancel sums to less than this share of their sizes. */
#define ROW_ROUNDING (256 * PETSC_MACHINE_EPSILON)

/* Over the entries of K in one kind of row. */
typedef struct {
  PetscReal sum, size; /* the second adds their absolute values */
} StiffnessSums;

static inline StiffnessSums PencilSumStiffness(const Pencil *pencil, PetscInt kind)
{
  StiffnessSums sums = {0};

  for (PetscInt e = pencil->pattern.first[kind]; e < pencil->pattern.first[kind + 1]; e++) {
    sums.sum += pencil->k[e];
    sums.size += PetscAbsScalar(pencil->k[e]);
  }
  return sums;
}

typedef struct {
  PetscBool singular; /* L has a null space */
  PetscReal lo, hi;   /* bounds on its other eigenvalues; lo is 0 if nothing good is known */
} Spectrum;

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode PencilRowBound(const Pencil *pencil, PetscReal *bound);

/* The upper bound for a pencil of unknown origin. It refuses an M that is not positive definite. */
PetscErrorCode PencilFindSpectrum(const Pencil *pencil, Spectrum *spectrum);

/* Whether K has no positive coupling and no negative row sum, but for rounding. It is then semidefinite, with smooth low modes. */
PetscErrorCode PencilIsDominant(const Pencil *pencil, PetscBool *dominant);
