/* Loads and errors of functions on a mesh. */
#pragma once
#include "fem/nodes/mesh.h"

/* The integrals of f against the basis functions of the free nodes. */
PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows);

/* The same for the function with these values at all nodes. */
PetscErrorCode MeshMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows);

/* The same for a function on the Neumann and Robin sides. */
PetscErrorCode MeshFluxLoad(const Mesh *mesh, const Function *g, Vec rows, Vec scratch);

/* Sets a nodal vector to a function on the Dirichlet sides, and to 0 elsewhere. */
PetscErrorCode MeshInterpolateBoundary(const Mesh *mesh, const Function *function, Vec nodal);

/* Sets it to a function at the nodes of Ω and of its Dirichlet sides, and to 0 elsewhere. */
PetscErrorCode MeshInterpolate(const Mesh *mesh, const Function *function, Vec nodal);

typedef struct {
  PetscReal max, l2;
  PetscReal work; /* ∫ f (exact - 2u): with the energy of u added, the squared energy error */
} Errors;

/* Without an f the work is 0. */
PetscErrorCode MeshErrors(const Mesh *mesh, Vec u, const Function *exact, const Function *f, Errors *errors);
