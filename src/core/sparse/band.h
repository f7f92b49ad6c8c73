/*
  LU factors of one band matrix. LAPACK's band solver calls the BLAS once per row, which costs several times the arithmetic of a
  narrow band.

  Row i holds columns i - width to i + 2 width; the last `width` of them are for the fill that row exchanges cause.
*/
#pragma once
#include "core/sys/compat.h"

typedef struct {
  PetscInt     n, width;
  PetscScalar *entries;
  PetscInt    *exchange; /* step i exchanged rows i and i + exchange[i]; NULL if it is known that none did */
} Band;

static inline PetscInt BandRowSize(PetscInt width)
{
  return 3 * width + 1;
}

/* The rounding error that elimination along n rows may leave in a zero pivot, relative to its row's largest entry. */
static inline PetscReal BandPivotNoise(PetscInt n)
{
  return 16 * (PetscReal)n * PETSC_MACHINE_EPSILON;
}

/* Row i, indexed by column minus i. */
static inline PetscScalar *BandRow(Band band, PetscInt i)
{
  return band.entries + (size_t)i * BandRowSize(band.width) + band.width;
}

/*
  Factors in place, using n entries of work. Returns false if the line is singular, unless that is allowed, in which case its
  solves give one of the solutions of a consistent system.
*/
PetscBool BandFactor(Band band, PetscBool allowSingular, PetscReal work[]);
void      BandSolve(Band band, PetscScalar x[]);
void      BandSolveTranspose(Band band, PetscScalar x[]);
