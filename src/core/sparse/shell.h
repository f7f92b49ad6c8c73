/* What the MATSHELLs of the extension and of the banded and sliced matrices have in common. */
#pragma once
#include "core/sys/compat.h"

/* The name under which a shell from FracMGCreateMat() has its problem attached. */
#define PROBLEM_KEY "FracMG"

/*
  Makes a shell refuse to be scaled, shifted or overwritten, which would change its products but not its sweeps or its coarser
  levels. Its vectors then cost nothing until they are used.
*/
PetscErrorCode ShellSetUpFixed(Mat A);

/* Ends a shell's MatConvert(), and consumes the AIJ matrix with its entries. A matrix that is reused may get new nonzeros. */
PetscErrorCode ShellFinishConvert(Mat aij, MatType type, MatReuse reuse, Mat *B);
/* MatDuplicate() for a shell that converts to AIJ. */
PetscErrorCode ShellDuplicateAsAIJ(Mat A, MatDuplicateOption values, Mat *B);

/* Shows the entries of a shell that converts to AIJ, unless the viewer wants only a `brief` description. */
PetscErrorCode ShellViewEntries(Mat A, PetscViewer viewer, PetscBool *brief);
