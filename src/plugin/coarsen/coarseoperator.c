/* Galerkin coarse operators for an AIJ matrix. Its Dirichlet rows get no coarse correction, so their scaling does not matter. */
#include "core/sparse/galerkin.h"
#include "plugin/coarsen/coarsener.h"

/* Sets v to 1 in the rows that couple to others, and to 0 in the rest. With a coarsening, only for lines that it keeps. */
static PetscErrorCode MarkFreeRows(Mat A, const Coarsening *c, PetscInt lineSize, Vec v)
{
  PetscScalar *values;
  PetscInt     node[3];
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(VecGetArrayWrite(v, &values));
  if (c) GridFirst(c->fine, node);
  for (PetscInt first = 0; first < rows.n; first += lineSize) {
    for (PetscInt r = first; r < first + lineSize; r++) values[r] = (!c || CoarseningKeeps(c, node)) && !RowsIsIsolated(&rows, r);
    if (c) GridNext(c->fine, node);
  }
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaskDirichlet(Mat A, const Coarsening *c, PetscInt lineSize, Mat P, Vec *unused)
{
  PetscScalar *values;
  PetscInt     n;
  Vec          fine;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(P, unused, &fine));
  PetscCall(MarkFreeRows(A, c, lineSize, fine));
  PetscCall(MatMultTranspose(P, fine, *unused));
  PetscCall(VecGetLocalSize(*unused, &n));
  PetscCall(VecGetArray(*unused, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = values[i] != 0;
  PetscCall(VecRestoreArray(*unused, &values));
  PetscCall(MarkFreeRows(A, NULL, 1, fine));
  PetscCall(MatDiagonalScale(P, fine, *unused));
  PetscCall(VecScale(*unused, -1));
  PetscCall(VecShift(*unused, 1));
  PetscCall(VecDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseOperatorForm(Mat A, Mat P, Vec unused, Mat *coarse)
{
  PetscReal any = 0;

  PetscFunctionBegin;
  PetscCall(Galerkin(A, P, coarse));
  if (unused) PetscCall(VecMax(unused, NULL, &any));
  if (any > 0) PetscCall(MatDiagonalSet(*coarse, unused, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseOperatorRegularise(Mat coarse)
{
  const PetscReal shift = 1e-12; /* just clear of the rounding errors of a line's pivots */
  PetscScalar    *d;
  PetscInt        n;
  Vec             diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(coarse, &diagonal, NULL));
  PetscCall(MatGetDiagonal(coarse, diagonal));
  PetscCall(VecGetLocalSize(diagonal, &n));
  PetscCall(VecGetArray(diagonal, &d));
  for (PetscInt i = 0; i < n; i++) d[i] = d[i] != 0 ? d[i] * (1 + shift) : 1;
  PetscCall(VecRestoreArray(diagonal, &d));
  PetscCall(MatDiagonalSet(coarse, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
