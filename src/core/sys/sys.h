/* Small numerical utilities. */
#pragma once
#include "core/sys/compat.h"

/* noise.c */
/* A number in (-1, 1) that looks random but depends on the index alone, and a vector of those by global index. */
PetscReal      Noise(PetscInt index);
PetscErrorCode FillWithNoise(Vec v);

/* tridiagonal.c: the eigenpairs of a small symmetric tridiagonal matrix. PETSc keeps LAPACK off its users' link lines. */
/* The diagonal becomes the eigenvalues, in no order, and the n - 1 off-diagonals are overwritten. Column k is eigenvector k. */
void TridiagonalDiagonalise(PetscInt n, PetscReal diagonal[], PetscReal coupling[], PetscReal vectors[]);

/* ritz.c: the Rayleigh-Ritz problem on three directions. */
/*
  The least value of x' K x with x' M x = 1, and that x. Only the lower triangles are read. A direction that is zero, or nearly a
  combination of those before it, gets no weight. If all are such, the value is NaN.
*/
void LowestRitzPair(PetscReal K[3][3], PetscReal M[3][3], PetscReal *value, PetscReal x[3]);
