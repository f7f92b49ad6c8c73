/* The few things that PETSc's public interface does not offer. Only these, and the types that we add, use its private headers. */
#pragma once
#include "support/compat.h"

/* Raises the object state of a matrix whose values have changed without PETSc's knowledge. */
PetscErrorCode MatNoteChange(Mat A);
