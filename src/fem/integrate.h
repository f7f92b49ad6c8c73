/* Loads, errors and point values of functions on a mesh. */
#pragma once
#include "fem/mesh.h"

/* The integrals of f against the basis functions of the free nodes. */
PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows);

/* The same for the function with these values at all nodes. */
PetscErrorCode MeshMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows);

/* Sets a nodal vector to a function on the owned nodes in one state, and to 0 on the others. */
PetscErrorCode MeshInterpolate(const Mesh *mesh, const Function *function, NodeState state, Vec nodal);

typedef struct {
  PetscReal max, l2;
  PetscReal work; /* ∫ f (exact - 2u): with the energy of u added, the squared energy error */
} Errors;

/* Without an f the work is 0. */
PetscErrorCode MeshErrors(const Mesh *mesh, Vec u, const Function *exact, const Function *f, Errors *errors);

/* The value of u at a point, if some rank has a cell that holds it. */
PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found);
