/* Matrices made from an AIJ matrix by moving or repeating its entries. */
#pragma once
#include "core/sparse/rows.h"

/*
  Renumbers and redistributes a matrix. Each array holds the new global numbers of this rank's rows or columns, and is NULL to
  keep them. The counts are the new local sizes. If *B exists it takes the new values.
*/
PetscErrorCode RenumberMat(Mat A, const PetscInt newRow[], PetscInt nrows, const PetscInt newColumn[], PetscInt ncolumns, Mat *B);

/*
  A ⊗ Q, with Q of size m by mColumns. Q is the identity if `share` is NULL. Otherwise it is linear interpolation, with 1 -
  share[l] in column l / 2 of row l, and share[l] in the next.
*/
PetscErrorCode KroneckerProduct(Mat A, PetscInt m, PetscInt mColumns, const PetscReal share[], Mat *B);
