/*
  A term given by an array: as the finite element function with values at the nodes, or as one constant on each cell. It can be made
  portable, to serve on any mesh of Ω, and extrapolated to nodes that have no value.
*/
#pragma once
#include "fem/field/interpolant.h"
#include "fem/nodes/mesh.h"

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

/* portable.c: a mask keeps its shape, which depends on the condition at its edge. */
/* Makes bound values independent of their mesh, until they are unbound. */
PetscErrorCode ValuesDetach(const Function *function, FracMGBoundary edge);
/* A copy of any function that needs no mesh, for ValuesDestroy(). Values must be bound. */
PetscErrorCode FunctionCreatePortable(const Function *function, FracMGBoundary edge, Function *copy);

/* gaps.c */
/*
  For values at all local nodes. A masked node whose value is not finite takes the mean of its cells' corners inside the mask, or 0
  if it has none.
*/
PetscErrorCode MeshExtendPastMask(const Mesh *mesh, PetscScalar values[]);
/*
  The same for values numbered as MeshGetCorners() numbers cells: one across the edge takes those of the cells around its
  corners.
*/
PetscErrorCode MeshExtendCellsPastMask(const Mesh *mesh, PetscScalar values[]);

/* In a solution a periodic image takes its master's value, and an isolated node in an insulated mask that of its neighbours. */
PetscErrorCode MeshCompleteSolution(const Mesh *mesh, Vec u);
/* That leaves alone the isolated nodes that are not connected to any cell of Ω. Lists the owned ones, for FreeHuge(). */
PetscErrorCode MeshListLoneNodes(const Mesh *mesh, PetscInt *n, PetscInt *nodes[], PetscBool *any);
/* isolated.c: sets the isolated nodes to a function. Each takes the group, or the cell's value, of one cell that it touches. */
PetscErrorCode MeshInterpolateIsolated(const Mesh *mesh, const Function *function, Vec nodal);
