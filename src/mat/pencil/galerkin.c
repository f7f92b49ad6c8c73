/*
  The coarse pencil (P' K P, P' M P). Rows that the tensor-product formula of boxproduct.h covers come from that, and the others
  from the general sparse product.
*/
#include "mat/pencil/galerkin.h"
#include "core/sys/memory.h"
#include "mat/pencil/boxproduct.h"
#include "mat/pencil/spectrum.h"

static void WriteBoxRow(const BoxProduct *box, const PetscInt node[3], const MatrixPair *pair, PencilWriter *writer)
{
  PetscInt    columns[BOX_STENCIL];
  PetscScalar k[BOX_STENCIL], m[BOX_STENCIL];

  if (BoxProductRepeats(box, node, pair->pattern)) {
    PencilWriterRepeatRow(writer);
    return;
  }
  BoxProductValues(box, node, pair, 0, k);
  BoxProductValues(box, node, pair, 1, m);
  PencilWriterAddRow(writer, BoxProductColumns(box, node, writer->pencil->firstRow + writer->row, columns), columns, k, m);
}

/*
  A floating component that has been coarsened to one row has K = 0 there, but for rounding. A pole at 0 would divide by that, so it
  is raised to a tiny fraction of the fine diagonal.
*/
static PetscErrorCode RaiseDecoupledRows(const Pencil *fine, Mat P, Pencil *coarse)
{
  const PetscReal    least = 1e-11;
  const Pattern     *p     = &coarse->pattern;
  const PetscScalar *scale;
  Vec                diagonal, restricted;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(P, &restricted, &diagonal));
  PetscCall(PencilGetDiagonal(fine, diagonal));
  PetscCall(MatMultTranspose(P, diagonal, restricted));
  PetscCall(VecGetArrayRead(restricted, &scale));
  for (PetscInt i = 0; i < p->n; i++) {
    PetscScalar *k = coarse->k + PencilDiagonalEntry(coarse, i);

    if (*k < least * scale[i] && PencilSumStiffness(coarse, p->kind[i]).size == PetscAbsScalar(*k)) *k = least * scale[i];
  }
  PetscCall(VecRestoreArrayRead(restricted, &scale));
  PetscCall(VecDestroy(&restricted));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilGalerkin(const Pencil *fine, Mat P, const Grid *grid, Pencil **coarse)
{
  const MatrixPair pair   = {&fine->pattern, fine->ghosts, {fine->k, fine->m}, NULL};
  const PetscInt64 stored = PatternCountStored(&fine->pattern);
  PetscInt         n, node[3] = {0};
  PencilWriter     writer;
  BoxProduct       box;
  GalerkinProduct *product;
  const PairRow   *row;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(P, NULL, &n));
  PetscCall(BoxProductCreate(fine, grid, &box));
  PetscCall(GalerkinProductCreate(&pair, P, box.covered, &product));
  PetscCall(PencilWriterCreate(fine->comm, n, PetscMin(2 * stored, PETSC_MAX_INT - 1), &writer));
  if (grid) GridFirst(grid, node);
  for (PetscInt i = 0; i < n; i++) {
    if (box.covered && box.covered[i]) {
      PetscCall(PencilWriterReserve(&writer, BOX_STENCIL));
      WriteBoxRow(&box, node, &pair, &writer);
    } else {
      PetscCall(GalerkinProductGetRow(product, i, &row));
      PetscCall(PencilWriterReserve(&writer, row->n));
      PencilWriterAddRow(&writer, row->n, row->column, row->value[0], row->value[1]);
    }
    if (grid) GridNext(grid, node);
  }
  PetscCall(GalerkinProductDestroy(&product));
  PetscCall(BoxProductReset(&box));
  PetscCall(PencilWriterFinish(&writer, coarse));
  if (grid) PetscCall(GridDuplicate(grid, &(*coarse)->geometry.grid));
  else PetscCall(RaiseDecoupledRows(fine, P, *coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AlignedCreate(const Pencil *pencil, Aligned *aligned)
{
  const Pattern *p = &pencil->pattern;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + 1, &aligned->first));
  PetscCall(CallocHuge(pencil->nentries, &aligned->value));
  for (PetscInt i = 0; i < p->n; i++) aligned->first[i + 1] = aligned->first[i] + p->first[p->kind[i] + 1] - p->first[p->kind[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to row i at a global column. The search starts at *place, which then moves past the column. */
static inline PetscBool AddAligned(const Pencil *pencil, PetscInt i, PetscInt column, PetscScalar value, PetscInt *place, Aligned A)
{
  const PetscInt first = pencil->pattern.first[pencil->pattern.kind[i]], n = A.first[i + 1] - A.first[i];

  for (PetscInt tries = 0; tries < n; tries++) {
    const PetscInt j = *place < n ? *place : 0;

    *place = j + 1;
    if (PencilColumn(pencil, i, first + j) != column) continue;
    A.value[A.first[i] + j] += value;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscErrorCode PencilAlign(const Pencil *pencil, Mat A, Aligned *aligned)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(AlignedCreate(pencil, aligned));
  PetscCall(RowsGet(A, &rows));
  for (PetscInt i = 0; i < rows.n; i++) {
    const PetscInt n = RowsLength(&rows, i), *start = rows.owned.start;

    if (n == start[i + 1] - start[i] && n == aligned->first[i + 1] - aligned->first[i]) { /* the same columns, in the same order */
      for (PetscInt k = 0; k < n; k++) aligned->value[aligned->first[i] + k] = rows.owned.value[start[i] + k];
      continue;
    }
    for (PetscInt k = 0, place = 0; k < n; k++) {
      const Entry entry = RowsEntry(&rows, i, k);

      PetscCheck(AddAligned(pencil, i, entry.column, entry.value, &place, *aligned), PETSC_COMM_SELF, PETSC_ERR_PLIB,
                 "The matrix couples nodes that the pencil does not");
    }
  }
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilGalerkinAligned(const Pencil *fine, Aligned A, Mat P, const Pencil *coarse, Aligned *result)
{
  const MatrixPair pair    = {&fine->pattern, fine->ghosts, {A.value, A.value}, A.first};
  const Grid      *grid    = coarse->geometry.grid;
  PetscInt         node[3] = {0};
  BoxProduct       box;
  GalerkinProduct *product;
  const PairRow   *row;

  PetscFunctionBegin;
  PetscCall(AlignedCreate(coarse, result));
  PetscCall(BoxProductCreate(fine, grid, &box));
  PetscCall(GalerkinProductCreate(&pair, P, box.covered, &product));
  if (grid) GridFirst(grid, node);
  for (PetscInt i = 0; i < coarse->pattern.n; i++) {
    if (box.covered && box.covered[i]) BoxProductValues(&box, node, &pair, 0, result->value + result->first[i]);
    else {
      PetscCall(GalerkinProductGetRow(product, i, &row));
      for (PetscInt k = 0, place = 0; k < row->n; k++)
        PetscCheck(AddAligned(coarse, i, row->column[k], row->value[0][k], &place, *result), PETSC_COMM_SELF, PETSC_ERR_PLIB,
                   "The product couples nodes that the coarse pencil does not");
    }
    if (grid) GridNext(grid, node);
  }
  PetscCall(GalerkinProductDestroy(&product));
  PetscCall(BoxProductReset(&box));
  PetscFunctionReturn(PETSC_SUCCESS);
}
