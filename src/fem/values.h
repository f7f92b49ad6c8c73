/* A term given by an array: as the finite element function with values at the nodes, or as one constant on each cell. */
#pragma once
#include "fem/mesh.h"

enum {
  MOST_COMPONENTS = 9
};

typedef struct Values {
  Vec            given; /* as FracMGSetValues() takes it */
  FracMGLocation where;
  PetscBool      tensor;
  const Mesh    *mesh;
  PetscScalar   *local[MOST_COMPONENTS]; /* by local node, or by cell; a DMDA's cell goes by its lowest corner */
} Values;

/* The function, which holds a copy of the array. */
PetscErrorCode ValuesCreate(Vec given, FracMGLocation where, PetscBool tensor, const char name[], Function *function);
PetscErrorCode ValuesDestroy(Function *function);

/* Lays the array on a mesh, unless it lies there already, and checks it. The function can then be evaluated until it is unbound. */
PetscErrorCode ValuesBind(const Function *function, const Mesh *mesh);
/* The same for a mask, which is not yet known. NaN lies outside. */
PetscErrorCode ValuesBindMask(const Function *function, const Mesh *mesh);
void           ValuesUnbind(const Function *function);

/* The number of cells in the whole mesh, masked ones included. */
PetscErrorCode MeshCountAllCells(const Mesh *mesh, PetscInt *n);
/* Refuses a value that is not finite, unless its node lies outside Ω. */
PetscErrorCode MeshCheckFinite(const Mesh *mesh, const PetscScalar owned[], const char name[]);
