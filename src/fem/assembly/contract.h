/* Sums over the two Gauss points of the two cells beside a node, in one direction of a box. */
#pragma once
#include "core/sys/compat.h"

/* The functions that multiply the samples, on cells of unit width. The node's own is v, and u is each of the three around it. */
typedef enum {
  FACTOR_UV,
  FACTOR_DU_V,
  FACTOR_U_DV,
  FACTOR_DU_DV,
  FACTOR_V /* which has only the middle output */
} Factor1D;

/*
  For n nodes, turns the samples at the four points into the couplings to the node before, the node itself and the node after.
  Equal samples give couplings that are mirror images to the last bit.
*/
void ContractSet(Factor1D factor, PetscInt n, const PetscReal *const samples[4], PetscReal *const couplings[3]);
void ContractAdd(Factor1D factor, PetscInt n, const PetscReal *const samples[4], PetscReal *const couplings[3]);
