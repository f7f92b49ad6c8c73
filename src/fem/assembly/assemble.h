/* A form as an AIJ matrix, or applied to a vector. */
#pragma once
#include "fem/assembly/form.h"

/* The form's matrix on the free nodes. */
PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen);
/* Its product with a vector over all nodes, in the rows of the free ones. */
PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows);
