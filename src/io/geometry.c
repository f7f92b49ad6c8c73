#include "io/geometry.h"
#include "fem/values.h"
#include "support/collective.h"
#include "support/memory.h"

/* The size of an array of everything on rank 0: the sum of the ranks' counts there, and 0 elsewhere. */
static PetscErrorCode CountOnRoot(MPI_Comm comm, PetscInt n, PetscInt *total)
{
  PetscFunctionBegin;
  *total = 0;
  PetscCallMPI(MPI_Reduce(&n, total, 1, MPIU_INT, MPI_SUM, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GeometryCreateOrder(const Mesh *mesh, PetscSF *order)
{
  PetscInt *places, total;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &places));
  for (PetscInt i = 0; i < mesh->nowned; i++) places[i] = MeshNodePlace(mesh, i);
  PetscCall(CountOnRoot(mesh->comm, mesh->nowned, &total));
  PetscCall(HaloCreate(mesh->comm, total, mesh->nowned, places, order));
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherNodes(const Mesh *mesh, Geometry *geometry)
{
  MPI_Datatype point;
  PetscReal   *x;
  PetscInt     total;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCall(CallocHuge(3 * (size_t)mesh->nowned, &x));
  for (size_t i = 0; i < (size_t)mesh->nowned; i++)
    for (PetscInt d = 0; d < 3; d++) x[3 * i + d] = d < mesh->dim ? mesh->x[i * mesh->dim + d] : mesh->offset[d];
  PetscCall(CountOnRoot(mesh->comm, mesh->nowned, &total));
  PetscCall(CallocHuge(3 * (size_t)total, &geometry->x));
  PetscCall(GeometryCreateOrder(mesh, &order));
  PetscCall(LineType(3, &point));
  PetscCall(HaloAccumulate(order, point, x, geometry->x, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&order));
  FreeHuge(x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherCells(const Mesh *mesh, Geometry *geometry)
{
  PetscInt    *nodePlace, *places, n = 0, total;
  Polytope    *own;
  MPI_Datatype unit;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &nodePlace));
  PetscCall(PetscArraycpy(nodePlace, mesh->place, mesh->nowned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, nodePlace, nodePlace + mesh->nowned));
  for (int s = 0; s < SHAPES; s++) n += mesh->cells[s].nall;
  PetscCall(CallocHuge(n, &own));
  PetscCall(CallocHuge(n, &places));
  for (PetscInt s = 0, i = 0; s < SHAPES; s++)
    for (PetscInt c = 0; c < mesh->cells[s].nall; c++, i++) {
      own[i].shape = s;
      places[i]    = mesh->cells[s].place[c];
      for (int a = 0; a < shapes[s].ncorners; a++) own[i].corner[a] = nodePlace[CellNodes(&mesh->cells[s], c)[a]];
    }
  PetscCall(CountOnRoot(mesh->comm, n, &total));
  PetscCall(CallocHuge(total, &geometry->cell));
  PetscCall(HaloCreate(mesh->comm, total, n, places, &order));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Polytope) / sizeof(PetscInt), MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(HaloAccumulate(order, unit, own, geometry->cell, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&order));
  PetscCallMPI(MPI_Type_free(&unit));
  FreeHuge(nodePlace);
  FreeHuge(places);
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GeometryGather(const Mesh *mesh, Geometry *geometry)
{
  PetscFunctionBegin;
  *geometry = (Geometry){mesh->dim, mesh->cellDim, mesh->nowned, .box = mesh->lattice};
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
    const Polytope *p = &geometry->cell[cell];

    for (int a = 0; a < shapes[p->shape].ncorners; a++) sum += geometry->x[3 * (size_t)p->corner[a] + d];
    return sum / shapes[p->shape].ncorners;
  }
  for (PetscInt e = 0; e < d; e++) cell /= LatticeCells(box, e);
  cell %= LatticeCells(box, d);
  return d < geometry->dim ? (box->x[d][cell] + box->x[d][cell + 1]) / 2 : 0;
}
