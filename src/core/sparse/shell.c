/* Operations that the library's MATSHELLs share: refusing changes, creating vectors and viewing entries. */
#include "core/sparse/shell.h"
#include "core/sys/memory.h"

static PetscErrorCode RefuseChange(Mat A)
{
  PetscFunctionBegin;
  SETERRQ(
    PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
    "An extension or a multigrid level cannot be scaled, shifted, added to or copied into another Mat; convert it to AIJ first");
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

PetscErrorCode ShellFinishConvert(Mat aij, MatType type, MatReuse reuse, Mat *B)
{
  PetscFunctionBegin;
  if (reuse == MAT_INITIAL_MATRIX) {
    *B = aij;
    PetscFunctionReturn(MatConvert(*B, type, MAT_INPLACE_MATRIX, B));
  }
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatCopy(aij, *B, DIFFERENT_NONZERO_PATTERN));
  }
  PetscCall(MatDestroy(&aij));
  PetscCheck(reuse != MAT_INPLACE_MATRIX, PetscObjectComm((PetscObject)*B), PETSC_ERR_SUP,
             "A multigrid level cannot be converted in place");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShellDuplicateAsAIJ(Mat A, MatDuplicateOption values, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, B));
  if (values != MAT_COPY_VALUES) PetscCall(MatZeroEntries(*B));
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
