/* Writes nodal values in the format that a path's extension names. These run on one rank. */
#pragma once
#include "io/geometry.h"

PetscErrorCode FieldWrite(const char path[], const Field *field);
/* Checks that the extension suits a mesh or a box, and that the file could be written. */
PetscErrorCode FieldCheckPath(const char path[], PetscBool mesh);
