/* Chains of conductances and lumped masses, in Axis's sense, from the poles and weights of their impedance. */
#pragma once
#include "core/sys/compat.h"

/* Turns a chain of k links for Z(λ) into one for Z(1 / λ) / λ. It loses no relative accuracy. */
PetscErrorCode ChainReflect(PetscInt k, PetscReal conductance[], PetscReal mass[]);

/* Adds a constant to the symbol, exactly. */
void ChainAddConstant(PetscInt k, PetscReal constant, PetscReal conductance[], PetscReal mass[]);
