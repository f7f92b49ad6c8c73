#include "fem/nodes/places.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

PetscErrorCode MeshLocalPlaces(const Mesh *mesh, PetscInt *places[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, places));
  PetscCall(PetscArraycpy(*places, mesh->place, mesh->nowned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, *places, *places + mesh->nowned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From n items on each rank to an array of all on rank 0. It frees their places. */
static PetscErrorCode CreateOrder(MPI_Comm comm, PetscInt n, PetscInt *places[], PetscSF *order)
{
  PetscInt total = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Reduce(&n, &total, 1, MPIU_INT, MPI_SUM, 0, comm));
  PetscCall(HaloCreate(comm, total, n, *places, order));
  FreeHuge(*places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreateOrder(const Mesh *mesh, PetscSF *order)
{
  PetscInt *places;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &places));
  for (PetscInt i = 0; i < mesh->nowned; i++) places[i] = MeshNodePlace(mesh, i);
  PetscCall(CreateOrder(mesh->comm, mesh->nowned, &places, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank posts its nodes' numbers under their places, where the others then look them up. */
PetscErrorCode MeshCreateHaloByPlace(const Mesh *mesh, PetscInt n, const PetscInt places[], PetscSF *halo)
{
  PetscInt *numbers, *board, first;
  PetscSF   post;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(PetscMax(mesh->nowned, n), &numbers, mesh->nowned, &board));
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  for (PetscInt i = 0; i < mesh->nowned; i++) numbers[i] = first + i;
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, mesh->nowned, mesh->place, &post));
  PetscCall(HaloAccumulate(post, MPIU_INT, numbers, board, MPI_MAX));
  PetscCall(PetscSFDestroy(&post));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, places, &post));
  PetscCall(HaloUpdate(post, MPIU_INT, board, numbers));
  PetscCall(PetscSFDestroy(&post));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, numbers, halo));
  PetscCall(PetscFree2(numbers, board));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLinkImages(Mesh *mesh, const PetscInt master[])
{
  PetscInt *wanted;

  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&mesh->links));
  PetscCall(ReserveHuge(mesh->nowned, &mesh->image));
  PetscCall(CallocHuge(mesh->nowned, &wanted));
  mesh->nimages = 0;
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    if (master[i] == mesh->place[i]) continue;
    wanted[mesh->nimages]        = master[i];
    mesh->image[mesh->nimages++] = i;
  }
  PetscCall(MeshCreateHaloByPlace(mesh, mesh->nimages, wanted, &mesh->links));
  FreeHuge(wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveCells(const Mesh *mesh, PetscBool toRoot, PetscInt width, const PetscInt from[], PetscInt *to[])
{
  PetscInt    *places, n = 0, total;
  MPI_Datatype unit;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCall(CallocHuge(MeshCountListed(mesh), &places));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; n += cells++->nall)
    PetscCall(PetscArraycpy(places + n, cells->place, cells->nall));
  PetscCall(CreateOrder(mesh->comm, n, &places, &order));
  PetscCall(PetscSFGetGraph(order, &total, NULL, NULL, NULL));
  PetscCall(CallocHuge((size_t)width * (toRoot ? total : n), to));
  PetscCallMPI(MPI_Type_contiguous((int)width, MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(toRoot ? HaloAccumulate(order, unit, from, *to, MPI_REPLACE) : HaloUpdate(order, unit, from, *to));
  PetscCall(PetscSFDestroy(&order));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCellsToRoot(const Mesh *mesh, PetscInt width, const PetscInt own[], PetscInt *whole[])
{
  return MoveCells(mesh, PETSC_TRUE, width, own, whole);
}

PetscErrorCode MeshCellsFromRoot(const Mesh *mesh, PetscInt width, const PetscInt whole[], PetscInt *own[])
{
  return MoveCells(mesh, PETSC_FALSE, width, whole, own);
}
