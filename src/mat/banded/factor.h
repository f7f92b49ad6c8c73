/* Exact solves with the block that couples a line to itself. */
#pragma once
#include "mat/banded/bandedimpl.h"

/* For a line that has just been written. A singular one is noted in `a`. */
PetscErrorCode LayeredFactorLine(Layered *a, PetscInt i);

/* Solves for the load in a->work, which it overwrites. */
void LayeredSolveLine(const Layered *a, PetscInt i, PetscBool transpose, PetscScalar x[]);
