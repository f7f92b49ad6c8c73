/* The potential, which acts on the first entry of each line. */
#include "extension/extensionimpl.h"
#include "support/internals.h"
#include "support/memory.h"

PetscErrorCode ExtensionDropPotential(Extension *ext)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&ext->V));
  FreeHuge(ext->vFirst);
  FreeHuge(ext->v);
  FreeHuge(ext->vDiagonal);
  for (PetscInt lane = 0; lane < BATCH; lane++) ext->kx[lane * ext->stride - 1] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lays V's entries out along the base's pattern. */
static PetscErrorCode AlignPotential(Extension *ext)
{
  const Pattern *p = &ext->base->pattern;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + 1, &ext->vFirst));
  PetscCall(CallocHuge(ext->base->nentries, &ext->v));
  PetscCall(CallocHuge(p->n, &ext->vDiagonal));
  PetscCall(RowsGet(ext->V, &rows));
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt first = p->first[p->kind[i]], n = p->first[p->kind[i] + 1] - first;

    ext->vFirst[i + 1] = ext->vFirst[i] + n;
    ext->vDiagonal[i]  = RowsDiagonal(&rows, i);
    for (PetscInt k = 0; k < RowsLength(&rows, i); k++) {
      const Entry entry = RowsEntry(&rows, i, k);
      PetscInt    j     = 0;

      while (j < n && BaseColumn(ext->base, i, first + j) != entry.column) j++;
      PetscCheck(j < n, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The potential couples nodes that the base does not");
      ext->v[ext->vFirst[i] + j] = entry.value;
    }
  }
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionSetPotential(Mat A, Mat V)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(PetscObjectReference((PetscObject)V));
  PetscCall(ExtensionDropPotential(ext));
  ext->V = V;
  if (V) PetscCall(AlignPotential(ext));
  PetscCall(MatNoteChange(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
