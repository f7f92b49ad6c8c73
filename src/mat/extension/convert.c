/* Assembles the extension as an AIJ matrix, for preconditioners that need its entries. */
#include "core/sparse/writer.h"
#include "mat/extension/extensionimpl.h"

static void WriteRow(const Extension *ext, PetscInt i, PetscInt l, RowWriter *writer)
{
  const Pencil    *pencil = ext->pencil;
  const PatternRow row    = PatternGetRow(&pencil->pattern, i);

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscInt    column = PencilColumn(pencil, i, e) * ext->m + l;
    const PetscScalar k = pencil->k[e], m = pencil->m[e], v = l == 0 && ext->V ? ext->v[ext->vFirst[i] + e - row.first] : 0;

    if (l > 0) RowWriterAdd(writer, column - 1, k * ext->coupling[l - 1] - m * ext->conductance[l - 1]);
    RowWriterAdd(writer, column, k * ext->mass[l] + m * (ext->conductance[l - 1] + ext->conductance[l]) + v);
    if (l + 1 < ext->m) RowWriterAdd(writer, column + 1, k * ext->coupling[l] - m * ext->conductance[l]);
  }
  RowWriterEndRow(writer);
}

PetscErrorCode MatConvert_Extension(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  Extension *ext;
  RowWriter  writer;
  PetscInt   n;

  PetscFunctionBegin;
  PetscCheck(reuse != MAT_INPLACE_MATRIX, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "An extension cannot be converted in place");
  PetscCall(MatShellGetContext(A, &ext));
  n = ext->pencil->pattern.n;
  PetscCall(RowWriterCreate(ext->pencil->comm, n * ext->m, (PetscInt64)ext->pencil->nentries * (3 * ext->m - 2), &writer));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt l = 0; l < ext->m; l++) WriteRow(ext, i, l, &writer);
  if (reuse == MAT_INITIAL_MATRIX) *B = NULL;
  PetscCall(RowWriterFinish(&writer, ext->pencil->comm, n * ext->m, B));
  if (reuse == MAT_INITIAL_MATRIX) PetscCall(MatConvert(*B, type, MAT_INPLACE_MATRIX, B));
  PetscCall(MatSetOption(*B, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(AttachLineSize(*B, ext->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}
