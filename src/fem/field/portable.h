/*
  Arrays of values as functions of position, which serve on any mesh of Ω. A mask keeps its shape, for an edge of the given
  kind.
*/
#pragma once
#include "fem/field/values.h"

/* Has bound values do without their mesh, until they are unbound. */
PetscErrorCode ValuesDetach(const Function *function, FracMGBoundary edge);
/* A copy of any function that does so for good, for ValuesDestroy(). Values must be bound. */
PetscErrorCode FunctionCreatePortable(const Function *function, FracMGBoundary edge, Function *copy);
