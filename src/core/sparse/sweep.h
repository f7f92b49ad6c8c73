/* How PCLINE asks a matrix for its own line sweeps, as PCSOR asks for MatSOR(). */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

/*
  Relaxes A x = b once, or with the transpose of that sweep, A' x = b. The sweep is forward, backward, or Jacobi, which always
  starts from zero. The function is composed with the matrix under this name.
*/
typedef PetscErrorCode MatLineSweepFunction(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x);
#define MAT_LINE_SWEEP "MatLineSweep_C"

/* A matrix can say how many contiguous rows form a line. The size is 0 if it does not. */
PetscErrorCode AttachLineSize(Mat A, PetscInt size);
PetscInt       QueryLineSize(Mat A);
