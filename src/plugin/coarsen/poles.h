/*
  A direct solver for an extension. In the axis's modes it decouples into the systems K + p_j M, one for each pole p_j, and each
  gets a Cholesky factorisation. Every rank copies the whole of K and M, and the poles are distributed cyclically. V is replaced by
  its mean.
*/
#pragma once
#include "mat/extension/extension.h"

/* Makes pc a PCSHELL that does this for its matrix, whose axis must have modes. */
PetscErrorCode PolesAttach(PC pc);
PetscErrorCode PolesAreAttached(PC pc, PetscBool *poles);

/* The cost of the factorisations. */
typedef struct {
  PetscBool fits;  /* in memory */
  PetscReal flops; /* for one pole, if it does */
} FactorCost;

PetscErrorCode PolesEstimate(Pencil *pencil, PetscInt npoles, FactorCost *cost);
