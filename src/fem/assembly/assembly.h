/* Assembly of K, M, V and loads on a mesh. */
#pragma once
#include "fem/assembly/form.h"
#include "fem/assembly/patches.h"
#include "fem/nodes/mesh.h"
#include "mat/pencil/pencil.h"
#include "mat/pencil/spectrum.h"

/* assemble.c */
/* The form's matrix on the free nodes. */
PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen);
/* Its product with a vector over all nodes, in the rows of the free ones. */
PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows);

/* discretise.c */
PetscErrorCode PencilCreateFromMesh(const Mesh *mesh, const Form *form, Pencil **pencil, Spectrum *spectrum);

/* listed.c */
PetscErrorCode ListedAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen);

/* cleave.c */
/* For up to survey->capacity patches. */
PetscErrorCode SurveyAddCleftLoads(Survey *survey, PetscInt n, Patch patches[], PetscScalar load[]);

/* nodelines.c */
/* As MeshLoad(), over the cells or one side, and MeshMultiplyMass(). */
PetscErrorCode LatticeLoad(const Mesh *mesh, const Function *f, int side, Vec rows);
PetscErrorCode LatticeMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows);

/* subdivide.c */
/* The integrals of f over some cells or faces, against the basis functions of the free nodes. */
PetscErrorCode MeshSubdividedLoad(const Mesh *mesh, const Cells blocks[SHAPES], const Function *f, Vec rows);
