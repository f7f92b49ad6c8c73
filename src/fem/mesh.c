#include "fem/mesh.h"
#include "support/collective.h"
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
  FreeHuge(mesh->cells.measure);
  FreeHuge(mesh->robin.measure);
  PetscCall(LatticeDestroy(&mesh->box));
  PetscCall(PetscSFDestroy(&mesh->halo));
  PetscCall(GridDestroy(&mesh->grid));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshNumberUnknowns(const Mesh *mesh, PetscInt *result[])
{
  PetscInt *unknown, first;

  PetscFunctionBegin;
  PetscCall(FirstOwned(mesh->comm, mesh->nrows, &first));
  PetscCall(CallocHuge(mesh->nnodes, &unknown));
  for (PetscInt i = 0; i < mesh->nowned; i++) unknown[i] = -1;
  for (PetscInt r = 0, node = -1; r < mesh->nrows; r++) {
    node          = MeshRowNode(mesh, r, node);
    unknown[node] = first + r;
  }
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, unknown, unknown + mesh->nowned));
  *result = unknown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MeshLocateNode(const Mesh *mesh, PetscInt node, PetscReal x[])
{
  PetscInt place[3];

  if (mesh->box) LatticeOwnedNode(mesh->box, node, place);
  for (PetscInt d = 0; d < mesh->dim; d++) x[d] = mesh->box ? mesh->box->x[d][place[d]] : mesh->x[(size_t)node * mesh->dim + d];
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
  for (PetscInt r = 0, node = -1; r < mesh->nrows; r++) {
    node   = MeshRowNode(mesh, r, node);
    sum[r] = (*contributions)[node];
  }
  PetscCall(VecRestoreArrayWrite(rows, &sum));
  FreeHuge(*contributions);
  PetscFunctionReturn(PETSC_SUCCESS);
}
