/* Nodal values in files. Rank 0 reads and writes them. */
#pragma once
#include "driver/domain.h"

PetscErrorCode FieldRead(const Domain *domain, const char path[], Vec f);
/* The extension chooses the format. */
PetscErrorCode FieldWrite(const Domain *domain, const char path[], Vec u);
/* Checks the extension, and that the file could be written. */
PetscErrorCode FieldCheckPath(const char path[], PetscBool mesh);
