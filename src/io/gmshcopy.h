/* A checked copy of an ASCII Gmsh file, in the form that PETSc's reader expects. */
#pragma once
#include "support/compat.h"

/* Copies the mesh, and nothing else that the file holds, to a temporary file. Leaves `copy` empty for a binary file. */
PetscErrorCode GmshCopyChecked(const char path[], char copy[PETSC_MAX_PATH_LEN]);
