/* The rows of a form on a box. Each is whole on the rank that owns it. */
#pragma once
#include "fem/assembly/form.h"
#include "mat/pencil/pencil.h"

typedef struct Stencils Stencils;

PetscErrorCode StencilsCreate(const Mesh *mesh, const Form *form, Stencils **stencils);
/* The row of an owned node; they must be taken in order. Around a short period, several local nodes are one unknown. */
const NodeRow *StencilsRow(Stencils *stencils, PetscInt node);
/* Frees them, and raises on all ranks any fault in the coefficients. */
PetscErrorCode StencilsFinish(Stencils **stencils, CoefficientRanges *seen);

/* K and M, and K_ii / M_ii for each row. After an error the caller still destroys the pencil. */
PetscErrorCode LatticeAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen,
                                     PetscScalar ratio[]);
