/* How far a mass matrix lies from its diagonal. */
#pragma once
#include "mat/pencil/pencil.h"

/* Bounds on the eigenvalues of diag(M)^-1 M. They lie close together on any mesh. */
typedef struct {
  PetscReal lo, hi;
} MassRange;

/* It refuses an M for which there is no positive floor. */
PetscErrorCode PencilFindMassRange(const Pencil *pencil, MassRange *range);

/* root.c: a square root of the mass matrix, which gives white noise its covariance. */
/* Multiplies x by R = D^1/2 (D^-1/2 M D^-1/2)^1/2 to a relative error of rtol, where D = diag(M). So R R' = M. */
PetscErrorCode PencilMultiplyMassRoot(const Pencil *pencil, MassRange range, PetscReal rtol, Vec x);
