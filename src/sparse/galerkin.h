/* Coarse operators. */
#pragma once
#include "support/compat.h"

/* coarse[i] = P' A[i] P, for one matrix or two. If coarse[i] exists it came from here, with the same patterns, and takes the new
 * values. */
PetscErrorCode Galerkin(int n, const Mat A[], Mat P, Mat coarse[]);
