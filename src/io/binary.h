/* Values as a Vec in PETSc's binary format. */
#pragma once
#include "core/sys/replace.h"
#include "io/table.h"

/* The context is a Field. */
Writer BinaryWrite;

PetscBool IsBinaryVec(Bytes file);
/* It takes indices of 32 or 64 bits, whichever this PETSc has. */
PetscErrorCode BinaryParse(Bytes file, Table *table);
