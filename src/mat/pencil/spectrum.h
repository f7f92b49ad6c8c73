/* Bounds on the spectrum of L = M^-1 K, from a pencil's entries. */
#pragma once
#include "mat/pencil/pencil.h"

/* The sum of the entries of K in one kind of row, and the sum of their absolute values. */
typedef struct {
  PetscReal sum, size;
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
  PetscReal lo, hi;   /* bounds on its nonzero eigenvalues; lo is 0 if no useful one is known */
} Spectrum;

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode PencilRowBound(const Pencil *pencil, PetscReal *bound);

/* The upper bound for a pencil of unknown origin. It refuses an M that is not positive definite. */
PetscErrorCode PencilFindSpectrum(const Pencil *pencil, Spectrum *spectrum);

/*
  Whether K has no positive off-diagonal entry and no negative row sum, up to rounding. It is then a weakly diagonally dominant
  M-matrix, which is semidefinite and has smooth low modes.
*/
PetscErrorCode PencilIsDominant(const Pencil *pencil, PetscBool *dominant);

/* mass.c: the spectrum of the diagonally scaled mass matrix. */
/* Bounds on the eigenvalues of diag(M)^-1 M. They lie close together on any mesh. */
typedef struct {
  PetscReal lo, hi;
} MassRange;

/* Refuses an M for which no positive lower bound is found. */
PetscErrorCode PencilFindMassRange(const Pencil *pencil, MassRange *range);

/* root.c: a square root of the mass matrix, which gives white noise its covariance. */
/* Multiplies x by R = D^1/2 (D^-1/2 M D^-1/2)^1/2 to a relative error of rtol, where D = diag(M). So R R' = M. */
PetscErrorCode PencilMultiplyMassRoot(const Pencil *pencil, MassRange range, PetscReal rtol, Vec x);
