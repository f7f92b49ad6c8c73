/* The term V ⊗ e0 e0' of an extension. V's entries are stored along the pencil's pattern. */
#include "core/sys/internals.h"
#include "core/sys/memory.h"
#include "mat/extension/extensionimpl.h"
#include "mat/pencil/galerkin.h"

PetscErrorCode ExtensionResetPotential(Extension *ext)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&ext->V));
  FreeHuge(ext->vFirst);
  FreeHuge(ext->v);
  FreeHuge(ext->vDiagonal);
  for (PetscInt lane = 0; lane < BATCH; lane++) ext->kx[lane * ext->stride - 1] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the entries, which come from V. Both are empty to remove the potential. */
static PetscErrorCode TakePotential(Mat A, Mat V, Aligned entries)
{
  const Pattern *p;
  Extension     *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(PetscObjectReference((PetscObject)V));
  PetscCall(ExtensionResetPotential(ext));
  p           = &ext->pencil->pattern;
  ext->V      = V;
  ext->vFirst = entries.first;
  ext->v      = entries.value;
  if (V) PetscCall(CallocHuge(p->n, &ext->vDiagonal));
  for (PetscInt i = 0; entries.value && i < p->n; i++)
    ext->vDiagonal[i] = entries.value[entries.first[i] + PencilDiagonalEntry(ext->pencil, i) - p->first[p->kind[i]]];
  PetscCall(IncreaseMatState(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionSetPotential(Mat A, Mat V)
{
  Aligned    entries = {0};
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  if (V) PetscCall(PencilAlign(ext->pencil, V, &entries));
  PetscCall(TakePotential(A, V, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionCoarsenPotential(Mat A, Mat P, Mat coarse)
{
  Aligned    entries = {0};
  Extension *from, *to;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &from));
  PetscCall(MatShellGetContext(coarse, &to));
  if (from->V) PetscCall(PencilGalerkinAligned(from->pencil, (Aligned){from->vFirst, from->v}, P, to->pencil, &entries));
  PetscCall(TakePotential(coarse, from->V, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionCopyPotential(const Extension *from, Mat A)
{
  const PetscInt n       = from->pencil->pattern.n;
  Aligned        entries = {0};

  PetscFunctionBegin;
  if (from->V) {
    PetscCall(CallocHuge(n + 1, &entries.first));
    PetscCall(CallocHuge(from->vFirst[n], &entries.value));
    PetscCall(PetscArraycpy(entries.first, from->vFirst, n + 1));
    PetscCall(PetscArraycpy(entries.value, from->v, from->vFirst[n]));
  }
  PetscCall(TakePotential(A, from->V, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
