/* Nodal values as a Vec in PETSc's binary format. */
#pragma once
#include "io/replace.h"

/* The context is a Field. */
Writer BinaryWrite;
/* The file must hold exactly n values, all finite. */
PetscErrorCode BinaryRead(const char path[], PetscInt n, PetscScalar values[]);
