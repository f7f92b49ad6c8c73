#include "mg/galerkin.h"

PetscErrorCode Galerkin(Mat A, Mat P, Mat *coarse)
{
  PetscFunctionBegin;
  PetscCall(MatPtAP(A, P, *coarse ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, 1.0, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
