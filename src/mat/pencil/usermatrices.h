/* A user's own K and M: nothing about them is taken on trust. */
#pragma once
#include "mat/pencil/spectrum.h"

/* A row that is an equation of its own. */
typedef struct {
  PetscInt  node;
  PetscReal k, m;
} LoneRow;

typedef struct {
  Base     *base;   /* of the coupled rows */
  PetscInt  n;      /* all of this rank's rows */
  PetscInt *nodeOf; /* each row of the base among those */
  PetscInt  nlone;
  LoneRow  *lone;
  PetscBool hasLone, rounded; /* on any rank */
} Pencil;

/*
  Checks the matrices, sets their fixed and lone rows aside, and keeps the symmetric parts of the rest. A NULL M is the
  identity.
*/
PetscErrorCode PencilCreate(Mat K, Mat M, IS fixed, Pencil **pencil);
PetscErrorCode PencilDestroy(Pencil **pencil);

/* Solves with a mass matrix, to rounding. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
