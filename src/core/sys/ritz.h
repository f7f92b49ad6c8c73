/* The small eigenproblem of a search along three directions. */
#pragma once
#include "core/sys/compat.h"

/*
  The least value of x' K x with x' M x = 1, and that x. Only the lower triangles are read. A direction that is zero, or nearly a
  combination of those before it, gets no weight. If all are such, the value is NaN.
*/
void LowestRitzPair(PetscReal K[3][3], PetscReal M[3][3], PetscReal *value, PetscReal x[3]);
