/* Tests on the matrices and the solver of any PC, for its set-up. */
#pragma once
#include "core/sys/compat.h"

/* Identifies a matrix and its nonzero pattern. All zeros match no matrix. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState pattern;
  PetscLogDouble   entries;
} MatrixSignature;

/* Whether a PC's set-up must start afresh: its matrix is not the one last seen, or has a new pattern. */
PetscErrorCode NeedsRebuild(PC pc, MatrixSignature *seen, PetscBool *rebuild);
/* Whether either of a PC's matrices has a null space attached. */
PetscErrorCode HasNullSpace(PC pc, PetscBool *singular);
/* Whether its last solve failed. An inner solver that takes a fixed number of steps has not, though PETSc says so. */
PetscErrorCode HasDiverged(KSP ksp, PetscBool *diverged);
