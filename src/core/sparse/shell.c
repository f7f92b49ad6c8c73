/* Operations that the library's MATSHELLs share: refusing changes, creating vectors and viewing entries. */
#include "core/sparse/shell.h"
#include "core/sys/memory.h"

static PetscErrorCode RefuseChange(Mat A)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
          "An extension or a banded level cannot be scaled, shifted, added to or copied into another Mat; convert it to AIJ first");
}

static PetscErrorCode MatCreateVecs_Huge(Mat A, Vec *right, Vec *left)
{
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetSize(A, &N, NULL));
  if (right) PetscCall(CreateHugePageVec(PetscObjectComm((PetscObject)A), n, N, right));
  if (left) PetscCall(CreateHugePageVec(PetscObjectComm((PetscObject)A), n, N, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShellSetUpFixed(Mat A)
{
  const MatOperation changes[] = {MATOP_SCALE, MATOP_SHIFT,     MATOP_DIAGONAL_SCALE,    MATOP_DIAGONAL_SET,
                                  MATOP_AXPY,  MATOP_ZERO_ROWS, MATOP_ZERO_ROWS_COLUMNS, MATOP_ZERO_ENTRIES,
                                  MATOP_COPY};

  PetscFunctionBegin;
  PetscCall(MatShellSetManageScalingShifts(A));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(changes); i++)
    PetscCall(MatSetOperation(A, changes[i], (AnyFunction)RefuseChange));
  PetscCall(MatShellSetOperation(A, MATOP_CREATE_VECS, (AnyFunction)MatCreateVecs_Huge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShellViewEntries(Mat A, PetscViewer viewer, PetscBool *brief)
{
  PetscViewerFormat format;
  PetscBool         ascii;
  Mat               aij;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  *brief = (PetscBool)(ascii && (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL));
  if (*brief) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(MatView(aij, viewer));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}
