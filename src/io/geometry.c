#include "io/geometry.h"
#include <petscdmda.h>

PetscInt BoxNodes(const Box *box, PetscInt d)
{
  return d < box->dim ? box->cells[d] + !box->periodic[d] : 1;
}

PetscErrorCode BoxToDM(MPI_Comm comm, const Box *box, const PetscInt ranks[3], DM *dm)
{
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) boundary[d] = box->periodic[d] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  PetscCall(DMDACreate(comm, dm));
  PetscCall(DMSetDimension(*dm, box->dim));
  PetscCall(DMDASetSizes(*dm, BoxNodes(box, 0), BoxNodes(box, 1), BoxNodes(box, 2)));
  PetscCall(DMDASetNumProcs(*dm, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(*dm, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*dm, 1));
  PetscCall(DMDASetStencilWidth(*dm, 0));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SimplicesReset(Simplices *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(mesh->corners));
  PetscCall(PetscFree(mesh->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal GeometryCoordinate(const Geometry *geometry, PetscInt node, PetscInt d)
{
  const Box *box = &geometry->box;

  if (geometry->mesh.ncells) return geometry->mesh.x[3 * (size_t)node + d];
  if (d >= box->dim) return 0;
  for (PetscInt e = 0; e < d; e++) node /= BoxNodes(box, e);
  return box->lower[d] + (box->upper[d] - box->lower[d]) * (PetscReal)(node % BoxNodes(box, d)) / (PetscReal)box->cells[d];
}
