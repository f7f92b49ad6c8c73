/* Chains of conductances and lumped masses, in Axis's sense, from the poles and weights of their impedance. */
#pragma once
#include "support/compat.h"

/* Turns a chain of k links for λ^-s on [1/hi, hi] into one for λ^(s - 1), by way of 1/λ. It loses no relative accuracy. */
PetscErrorCode ChainReflect(PetscInt k, PetscReal conductance[], PetscReal mass[]);
