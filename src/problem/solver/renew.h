/* Using a KSP again for another problem. */
#pragma once
#include "core/sys/compat.h"

/* Readies a KSP of any type for a matrix of another size. It drops the matrix and all vectors, and keeps every setting. */
PetscErrorCode KSPRenew(KSP ksp);
