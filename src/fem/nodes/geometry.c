#include "fem/nodes/geometry.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/places.h"

PetscErrorCode GeometryGatherValues(const Mesh *mesh, PetscInt width, const PetscScalar own[], PetscScalar *whole[])
{
  MPI_Datatype unit;
  PetscInt     total;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCall(MeshCreateOrder(mesh, &order));
  PetscCall(PetscSFGetGraph(order, &total, NULL, NULL, NULL));
  PetscCall(CallocHuge((size_t)width * total, whole));
  PetscCall(LineType(width, &unit));
  PetscCall(HaloAccumulate(order, unit, own, *whole, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherNodes(const Mesh *mesh, Geometry *geometry)
{
  PetscReal *x;

  PetscFunctionBegin;
  PetscCall(CallocHuge(3 * (size_t)mesh->nowned, &x));
  for (size_t i = 0; i < (size_t)mesh->nowned; i++)
    for (PetscInt d = 0; d < 3; d++) x[3 * i + d] = d < mesh->dim ? mesh->x[i * mesh->dim + d] : mesh->offset[d];
  PetscCall(GeometryGatherValues(mesh, 3, x, &geometry->x));
  FreeHuge(x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherCells(const Mesh *mesh, Geometry *geometry)
{
  PetscInt *nodePlace, *own, *next, present;

  PetscFunctionBegin;
  PetscCall(MeshLocalPlaces(mesh, &nodePlace));
  PetscCall(MeshFindShapes(mesh, &present));
  geometry->width = 1 + MeshMaxNodes(mesh, present);
  PetscCall(CallocHuge((size_t)MeshCountListed(mesh) * geometry->width, &own));
  next = own;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->nall; c++, next += geometry->width) {
      next[0] = cells->shape;
      for (int a = 0; a < cells->lagrange->n; a++) next[1 + a] = nodePlace[CellNodes(cells, c)[a]];
    }
  PetscCall(MeshCellsToRoot(mesh, geometry->width, own, &geometry->cell));
  FreeHuge(nodePlace);
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GeometryGather(const Mesh *mesh, Geometry *geometry)
{
  PetscFunctionBegin;
  *geometry = (Geometry){mesh->dim, mesh->cellDim, mesh->nowned, .box = mesh->lattice, .lagrange = mesh->lagrange};
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, &geometry->nnodes));
  PetscCall(MeshCountAllCells(mesh, &geometry->ncells));
  if (geometry->box) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GatherNodes(mesh, geometry));
  PetscCall(GatherCells(mesh, geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GeometryReset(Geometry *geometry)
{
  FreeHuge(geometry->x);
  FreeHuge(geometry->cell);
}

PetscReal GeometryCoordinate(const Geometry *geometry, PetscInt node, PetscInt d)
{
  if (!geometry->box) return geometry->x[3 * (size_t)node + d];
  for (PetscInt e = 0; e < d; e++) node /= LatticeNodes(geometry->box, e);
  return d < geometry->dim ? geometry->box->x[d][node % LatticeNodes(geometry->box, d)] : 0;
}

PetscReal GeometryCentre(const Geometry *geometry, PetscInt cell, PetscInt d)
{
  const Lattice *box = geometry->box;
  PetscReal      sum = 0;

  if (!box) {
    const int n = shapes[GeometryShape(geometry, cell)].ncorners;

    for (int a = 0; a < n; a++) sum += geometry->x[3 * (size_t)GeometryNodes(geometry, cell)[a] + d];
    return sum / n;
  }
  for (PetscInt e = 0; e < d; e++) cell /= LatticeCells(box, e);
  cell %= LatticeCells(box, d);
  return d < geometry->dim ? (LatticeCut(box, d, cell) + LatticeCut(box, d, cell + 1)) / 2 : 0;
}
