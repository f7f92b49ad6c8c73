#include "fem/mesh.h"
#include "support/memory.h"

PetscErrorCode MeshDestroy(Mesh **handle)
{
  Mesh *mesh = *handle;

  PetscFunctionBegin;
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(mesh->x);
  FreeHuge(mesh->state);
  FreeHuge(mesh->cells.node);
  FreeHuge(mesh->robin.node);
  FreeHuge(mesh->nodeOf);
  FreeHuge(mesh->unknown);
  PetscCall(PetscSFDestroy(&mesh->halo));
  PetscCall(GridDestroy(&mesh->grid));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[])
{
  const PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, values));
  PetscCall(VecGetArrayRead(v, &owned));
  PetscCall(PetscArraycpy(*values, owned, mesh->nowned));
  PetscCall(VecRestoreArrayRead(v, &owned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, *values, *values + mesh->nowned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows)
{
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, *contributions + mesh->nowned, *contributions, MPIU_SUM));
  PetscCall(VecGetArrayWrite(rows, &sum));
  for (PetscInt r = 0; r < mesh->nrows; r++) sum[r] = (*contributions)[mesh->nodeOf[r]];
  PetscCall(VecRestoreArrayWrite(rows, &sum));
  FreeHuge(*contributions);
  PetscFunctionReturn(PETSC_SUCCESS);
}
