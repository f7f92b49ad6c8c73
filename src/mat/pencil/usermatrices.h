/* The pencil of a user's own K and M, which are checked before use. */
#pragma once
#include "mat/pencil/spectrum.h"

/* A row that neither matrix couples to another, with its two diagonal entries. */
typedef struct {
  PetscInt  node;
  PetscReal k, m;
} DecoupledRow;

typedef struct {
  Pencil       *pencil; /* of the coupled rows */
  PetscInt      n;      /* all of this rank's rows */
  PetscInt     *nodeOf; /* the local row of the user's matrices for each row of the pencil */
  PetscInt      ndecoupled;
  DecoupledRow *decoupled;
  PetscBool     hasDecoupled; /* on any rank */
  PetscBool     rounded;      /* the entries of K have been rounded to single precision */
} UserMatrices;

/*
  Checks the matrices, sets their fixed and decoupled rows aside, and keeps the symmetric parts of the rest. A NULL M is the
  identity.
*/
PetscErrorCode UserMatricesCreate(Mat K, Mat M, IS fixed, UserMatrices **user);
PetscErrorCode UserMatricesDestroy(UserMatrices **user);

/* Jacobi-preconditioned CG for a mass matrix, with a tolerance near the rounding error. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
