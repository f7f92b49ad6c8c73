/* How PCLINE asks a matrix for its own line sweeps, as PCSOR asks for MatSOR(). */
#pragma once
#include "support/compat.h"

typedef enum {
  SWEEP_FORWARD,
  SWEEP_BACKWARD,
  SWEEP_JACOBI /* solves on each line and ignores the other couplings; always starts from zero */
} Sweep;

/* Relaxes A x = b, for a symmetric A. It is composed with the matrix under this name. */
typedef PetscErrorCode MatLineSweepFunction(Mat A, Sweep sweep, PetscBool zeroGuess, Vec b, Vec x);
#define MAT_LINE_SWEEP "MatLineSweep_C"

/* A matrix can say how many contiguous rows form a line. The size is 0 if it does not. */
PetscErrorCode MatSetLineSize(Mat A, PetscInt size);
PetscErrorCode MatGetLineSize(Mat A, PetscInt *size);
