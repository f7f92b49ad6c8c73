/* The spectrum of the diagonally scaled mass matrix, and the square root of M, which needs it. */
#pragma once
#include "mat/pencil/pencil.h"

/* Bounds on the eigenvalues of diag(M)^-1 M. They lie close together on any mesh. */
typedef struct {
  PetscReal lo, hi;
} MassRange;

/* Refuses an M for which no positive lower bound is found. */
PetscErrorCode PencilFindMassRange(const Pencil *pencil, MassRange *range);

/* root.c: a square root of the mass matrix, which gives white noise its covariance. */
/* Multiplies x by R = D^1/2 (D^-1/2 M D^-1/2)^1/2 to a relative error of rtol, where D = diag(M). So R R' = M. */
PetscErrorCode PencilMultiplyMassRoot(const Pencil *pencil, MassRange range, PetscReal rtol, Vec x);
