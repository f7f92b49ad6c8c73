/* Access to an extension's factors K, M, V and axis, and to the trace of its vectors. */
#include "mat/extension/extensionimpl.h"

PetscErrorCode ExtensionGetParts(Mat A, ExtensionParts *parts)
{
  PetscErrorCode (*get)(Mat, Extension **);
  Extension *ext = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, MAT_GET_EXTENSION, &get));
  if (get) PetscCall(get(A, &ext));
  *parts = ext ? (ExtensionParts){ext->pencil, ext->axis, ext->V, ext->instructions, ext->fallback} : (ExtensionParts){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionSetFallback(Mat A, Fallback fallback)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  ext->fallback = fallback;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionGetAlignedPotential(Mat A, const PetscInt *first[], const PetscScalar *value[])
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  *first = ext->vFirst;
  *value = ext->v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionGetModes(Mat A, const Modes **modes)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  if (!ext->triedModes) PetscCall(ModesCreate(ext->axis, &ext->modes));
  ext->triedModes = PETSC_TRUE;
  *modes          = ext->modes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscLogDouble ExtensionProductFlops(const Extension *ext)
{
  return (4.0 * (double)ext->pencil->nentries + (ext->lumped ? 7.0 : 11.0) * (double)ext->pencil->pattern.n) * (double)ext->m;
}

void ExtensionPencilDiagonal(const Extension *ext, PetscInt i, PetscScalar *k, PetscScalar *m)
{
  const PetscInt e = PencilDiagonalEntry(ext->pencil, i);

  *k = ext->pencil->k[e];
  *m = ext->pencil->m[e];
}

PetscErrorCode ExtensionSetTrace(Vec values, Vec extended)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n, size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(values, &n));
  PetscCall(VecGetLocalSize(extended, &size));
  PetscCall(VecGetArrayRead(values, &from));
  PetscCall(VecGetArray(extended, &to));
  for (PetscInt i = 0; i < n; i++) to[i * (size / n)] = from[i];
  PetscCall(VecRestoreArray(extended, &to));
  PetscCall(VecRestoreArrayRead(values, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionGetTrace(Vec extended, Vec values)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n, size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(values, &n));
  PetscCall(VecGetLocalSize(extended, &size));
  PetscCall(VecGetArrayRead(extended, &from));
  PetscCall(VecGetArrayWrite(values, &to));
  for (PetscInt i = 0; i < n; i++) to[i] = from[i * (size / n)];
  PetscCall(VecRestoreArrayWrite(values, &to));
  PetscCall(VecRestoreArrayRead(extended, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionModesToNodes(Mat A, Vec u, Vec x)
{
  Extension   *ext;
  PetscScalar *lines;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(VecGetArray(x, &lines));
  ModesToNodes(ext->modes, ext->pencil->pattern.n, lines);
  PetscCall(VecRestoreArray(x, &lines));
  PetscCall(ExtensionSetTrace(u, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
