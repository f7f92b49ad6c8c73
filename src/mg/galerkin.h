/* Coarse operators. */
#pragma once
#include "support/compat.h"

/* coarse = P' A P. If *coarse exists it came from here, with the same patterns, and takes the new values. */
PetscErrorCode Galerkin(Mat A, Mat P, Mat *coarse);
