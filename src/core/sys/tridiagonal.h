/* The eigenpairs of a small symmetric tridiagonal matrix. LAPACK has this, but PETSc keeps LAPACK off its users' link lines. */
#pragma once
#include "core/sys/compat.h"

/* The diagonal becomes the eigenvalues, in no order, and the n - 1 couplings are overwritten. Column k belongs to eigenvalue k. */
void TridiagonalDiagonalise(PetscInt n, PetscReal diagonal[], PetscReal coupling[], PetscReal vectors[]);
