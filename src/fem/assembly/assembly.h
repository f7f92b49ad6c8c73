/*
  Finite element assembly: the stiffness and mass matrices K and M, the matrices of other bilinear forms, and loads.

  Matrices are assembled row by row, not cell by cell, so that no entry is searched for or written twice. A box of order 1 uses sum
  factorisation (box.h); any other mesh lists its cells, and gathers each row from the cells around its node (gather.h).
*/
#pragma once
#include "fem/assembly/form.h"
#include "fem/nodes/mesh.h"
#include "fem/nodes/nodes.h"
#include "mat/pencil/pencil.h"
#include "mat/pencil/spectrum.h"

/* assemble.c */
/* The form's matrix on the free nodes. */
PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen);
/* Its product with a vector over all nodes, in the rows of the free ones. */
PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows);
/* K and M on listed cells. */
PetscErrorCode ListedAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen);

/* discretise.c: K and M, with bounds on the spectrum. A lower bound of 0 means that none is known. */
PetscErrorCode PencilCreateFromMesh(const Mesh *mesh, const Form *form, Pencil **pencil, Spectrum *spectrum);

/* collocation.c: what loads and error indicators need of the spectral elements. */
/* The quadrature weight of node a of cell c, which is its entry in the cell's diagonal mass matrix. */
PetscReal CollocatedMass(const Cells *cells, PetscInt c, int a);
/*
  Adds any cell's or face's integrals to the loads of its nodes. Lobatto quadrature overestimates the mass of the highest Legendre
  mode, so under collocation that mode's load is scaled up to match; otherwise u would converge only at the rate p + 2s.
*/
void CellAddLoads(const Cells *cells, PetscInt c, PetscReal integrals[], PetscScalar load[]);

/* boxloads.c: as MeshLoad(), over the cells or one side, and MeshMultiplyMass() or MeshMultiplyWholeMass(). */
PetscErrorCode LatticeLoad(const Mesh *mesh, const Function *f, int side, Vec rows);
PetscErrorCode LatticeMultiplyMass(const Mesh *mesh, Vec nodal, PetscBool whole, Vec rows);

/* adaptiveload.c: the integrals of f over some cells or faces, against the basis functions of the free nodes. */
PetscErrorCode MeshAdaptiveLoad(const Mesh *mesh, const Cells blocks[SHAPES], const Function *f, Vec rows);

/* integrate.c */
/* The integrals of f against the basis functions of the free nodes. */
PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows);

/* The same for the function with these values at all nodes. */
PetscErrorCode MeshMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows);
/* Against those of all nodes, as if none were fixed or linked. */
PetscErrorCode MeshMultiplyWholeMass(const Mesh *mesh, Vec nodal, Vec load);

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
