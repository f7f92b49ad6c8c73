/* A user's own K and M: nothing about them is taken on trust. */
#pragma once
#include "mat/pencil/spectrum.h"

/* A row that is an equation of its own. */
typedef struct {
  PetscInt  node;
  PetscReal k, m;
} DecoupledRow;

typedef struct {
  Pencil       *pencil; /* of the coupled rows */
  PetscInt      n;      /* all of this rank's rows */
  PetscInt     *nodeOf; /* each row of the pencil among those */
  PetscInt      nlone;
  DecoupledRow *decoupled;
  PetscBool     hasDecoupled, rounded; /* on any rank */
} UserMatrices;

/*
  Checks the matrices, sets their fixed and decoupled rows aside, and keeps the symmetric parts of the rest. A NULL M is the
  identity.
*/
PetscErrorCode UserMatricesCreate(Mat K, Mat M, IS fixed, UserMatrices **user);
PetscErrorCode UserMatricesDestroy(UserMatrices **user);

/* Solves with a mass matrix, to rounding. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
