/*
  Arrays of values as functions of position, which serve on any mesh of Ω. A mask keeps its shape, which depends on the condition at
  its edge.
*/
#pragma once
#include "fem/field/values.h"

/* Makes bound values independent of their mesh, until they are unbound. */
PetscErrorCode ValuesDetach(const Function *function, FracMGBoundary edge);
/* A copy of any function that needs no mesh, for ValuesDestroy(). Values must be bound. */
PetscErrorCode FunctionCreatePortable(const Function *function, FracMGBoundary edge, Function *copy);
