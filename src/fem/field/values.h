/* A term given by an array: as the finite element function with values at the nodes, or as one constant on each cell. */
#pragma once
#include "fem/field/interpolant.h"

typedef struct Values {
  Vec            given; /* as FracMGSetValues() takes it; NULL if there is only the interpolant */
  FracMGLocation where;
  FracMGTerm     term;
  const Mesh    *mesh;
  MeshFunction   local;       /* a Q1 box's cell goes by its lowest corner */
  Interpolant   *interpolant; /* in place of those two, for values that belong to another mesh */
} Values;

/* The function, which owns a copy of the array. */
PetscErrorCode ValuesCreate(Vec given, FracMGLocation where, FracMGTerm term, const char name[], Function *function);
PetscErrorCode ValuesDestroy(Function *function);

/*
  Distributes the array over a mesh, unless it is bound already, and checks it. The function can then be evaluated until it is
  unbound. In a mask NaN lies outside.
*/
PetscErrorCode ValuesBind(const Function *function, const Mesh *mesh);
PetscErrorCode ValuesUnbind(const Function *function);

/* Whether the function is an array that has no mesh yet; and one that only its own mesh's elements can evaluate. */
PetscBool ValuesAreUnbound(const Function *function);
PetscBool ValuesAreLocal(const Function *function);

/* Refuses a value that is not finite, unless its node lies outside Ω. */
PetscErrorCode MeshCheckFinite(const Mesh *mesh, const PetscScalar owned[], const char name[]);
