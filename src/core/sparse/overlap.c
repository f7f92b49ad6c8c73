/* Fetches other ranks' rows by MatCreateSubMatrices(), and numbers their columns locally. */
#include "core/sparse/overlap.h"

/* The slot that a global column has among the owned rows, or -1. */
static PetscErrorCode FindSlot(const Rows *rows, PetscInt column, PetscInt *slot)
{
  PetscFunctionBegin;
  *slot = column - rows->firstColumn;
  if (*slot >= 0 && *slot < rows->ncolumns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(column, rows->nghosts, rows->ghosts, slot));
  *slot = *slot < 0 ? -1 : rows->ncolumns + *slot;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepCopies(const Rows *copies, Overlap *overlap)
{
  const PetscInt  nentries = RowsEntries(copies), known = overlap->rows.ncolumns + overlap->rows.nghosts;
  const PetscInt *column   = copies->owned.column;
  PetscInt        nfurther = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(copies->n + 1, &overlap->start, nentries + 1, &overlap->slot, nentries + 1, &overlap->value, nentries,
                         &overlap->further));
  PetscCall(PetscArraycpy(overlap->start, copies->owned.start, copies->n + 1));
  PetscCall(PetscArraycpy(overlap->value, copies->owned.value, nentries));
  for (PetscInt e = 0; e < nentries; e++) {
    PetscCall(FindSlot(&overlap->rows, column[e], &overlap->slot[e]));
    if (overlap->slot[e] < 0) overlap->further[nfurther++] = column[e];
  }
  PetscCall(PetscSortRemoveDupsInt(&nfurther, overlap->further));
  for (PetscInt e = 0; e < nentries; e++) {
    if (overlap->slot[e] >= 0) continue;
    PetscCall(PetscFindInt(column[e], nfurther, overlap->further, &overlap->slot[e]));
    overlap->slot[e] += known;
  }
  overlap->nslots = known + nfurther;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapGet(Mat A, PetscInt n, const PetscInt copies[], Overlap *overlap)
{
  PetscInt N;
  IS       wanted, columns;
  Mat     *fetched; /* a sequential matrix with global columns */
  Rows     rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, NULL, &N));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, copies, PETSC_USE_POINTER, &wanted));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, N, 0, 1, &columns));
  PetscCall(ISSetIdentity(columns));
  PetscCall(MatCreateSubMatrices(A, 1, &wanted, &columns, MAT_INITIAL_MATRIX, &fetched));
  PetscCall(ISDestroy(&wanted));
  PetscCall(ISDestroy(&columns));
  PetscCall(RowsGet(A, &overlap->rows));
  PetscCall(RowsGet(fetched[0], &rows));
  PetscCall(KeepCopies(&rows, overlap));
  PetscCall(RowsRestore(&rows));
  PetscCall(MatDestroySubMatrices(1, &fetched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapRestore(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(RowsRestore(&overlap->rows));
  PetscCall(PetscFree4(overlap->start, overlap->slot, overlap->value, overlap->further));
  PetscFunctionReturn(PETSC_SUCCESS);
}
