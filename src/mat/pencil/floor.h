/* How far a mass matrix lies from its diagonal. */
#pragma once
#include "mat/pencil/pencil.h"

/* Bounds on the eigenvalues of diag(M)^-1 M. They lie close together on any mesh. */
typedef struct {
  PetscReal lo, hi;
} MassRange;

/* It refuses an M for which there is no positive floor. */
PetscErrorCode BaseFindMassRange(const Base *base, MassRange *range);
