/* Noise for starting vectors and for breaking ties, which is the same in every run. */
#pragma once
#include "core/sys/compat.h"

/* A number in (-1, 1) that looks random but depends on the index alone, and a vector of those by global index. */
PetscReal      Noise(PetscInt index);
PetscErrorCode VecSetNoise(Vec v);
