/*
  The inverse of an extension by one Cholesky factorisation for each of its axis's poles. Every rank holds the whole of K and M, and
  the poles are dealt out among the ranks. A potential counts with its mean.
*/
#pragma once
#include "mat/extension/extension.h"

/* Makes pc a PCSHELL that does this for its matrix, whose axis must have modes. */
PetscErrorCode PolesAttach(PC pc);
PetscErrorCode PolesAreAttached(PC pc, PetscBool *poles);

/* What it would cost. */
typedef struct {
  PetscBool fits;  /* in memory */
  PetscReal flops; /* for one pole, if it does */
} FactorCost;

PetscErrorCode PolesEstimate(Pencil *pencil, PetscInt npoles, FactorCost *cost);
