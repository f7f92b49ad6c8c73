/* What the set-up of any PC asks about its matrices. */
#pragma once
#include "core/sys/compat.h"

/* What tells one matrix and pattern from another. All zeros match no matrix. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState pattern;
  PetscLogDouble   entries;
} MatrixMark;

/* Whether a PC's set-up must start afresh: its matrix is another than the one last seen, or has a new pattern. */
PetscErrorCode NeedsRebuild(PC pc, MatrixMark *seen, PetscBool *rebuild);
/* Whether either of a PC's matrices has a null space attached. */
PetscErrorCode HasNullSpace(PC pc, PetscBool *singular);
