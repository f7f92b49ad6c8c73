/* Moves data between the ranks' parts of a mesh and the whole of it, which is in the user's order on rank 0. */
#include "core/sparse/halo.h"
#include "core/sys/memory.h"
#include "mesh/plex/plex.h"

/* The PetscSF from each rank's n items to their places on rank 0, and the MPI type of an item. */
static PetscErrorCode CreateOrder(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, PetscSF *order,
                                  MPI_Datatype *unit)
{
  PetscInt total = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Reduce(&n, &total, 1, MPIU_INT, MPI_SUM, 0, comm));
  PetscCall(HaloCreate(comm, total, n, place, order));
  PetscCallMPI(MPI_Type_contiguous((int)(size / sizeof(int)), MPI_INT, unit));
  PetscCallMPI(MPI_Type_commit(unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *own, void *whole)
{
  MPI_Datatype unit;
  PetscSF      order;
  PetscInt     total;

  PetscFunctionBegin;
  PetscCall(CreateOrder(comm, n, place, size, &order, &unit));
  PetscCall(PetscSFGetGraph(order, &total, NULL, NULL, NULL));
  PetscCall(CallocHugeBytes(size * total, whole));
  PetscCall(HaloAccumulate(order, unit, own, *(void **)whole, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&order));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScatterByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *whole, void *own)
{
  MPI_Datatype unit;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCall(CreateOrder(comm, n, place, size, &order, &unit));
  PetscCall(HaloUpdate(order, unit, whole, own));
  PetscCall(PetscSFDestroy(&order));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BroadcastHuge(MPI_Comm comm, size_t bytes, void *array)
{
  const size_t chunk = (size_t)1 << 30; /* MPI's counts are ints */

  PetscFunctionBegin;
  PetscCall(ReserveHugeBytes(bytes, array));
  for (size_t done = 0; done < bytes; done += chunk)
    PetscCallMPI(MPI_Bcast(*(char **)array + done, (int)PetscMin(chunk, bytes - done), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a rank's array by the gathered one. */
static PetscErrorCode GatherInPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, void *array)
{
  void *own = *(void **)array;

  PetscFunctionBegin;
  PetscCall(GatherByPlace(comm, n, place, size, own, array));
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListGather(MPI_Comm comm, CellList *list)
{
  const PetscInt own[]    = {list->nowned, list->ncells};
  PetscInt       totals[] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < list->ncells; c++) {
    const int n     = list->lagrange ? list->lagrange[CellListShape(list, c)].n : CellListCountCorners(list, c);
    PetscInt *nodes = CellListNodes(list, c);

    for (int a = 0; a < n; a++) nodes[a] = list->nodePlace[nodes[a]];
  }
  PetscCall(GatherInPlace(comm, list->nowned, list->nodePlace, 3 * sizeof(*list->x), &list->x));
  PetscCall(GatherInPlace(comm, list->ncells, list->cellPlace, list->width * sizeof(*list->cell), &list->cell));
  if (list->region) PetscCall(GatherInPlace(comm, list->ncells, list->cellPlace, sizeof(*list->region), &list->region));
  PetscCallMPI(MPI_Reduce(own, totals, 2, MPIU_INT, MPI_SUM, 0, comm));
  list->nnodes = totals[0];
  list->ncells = totals[1];
  list->nowned = 0;
  FreeHuge(list->nodePlace);
  FreeHuge(list->cellPlace);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListBroadcast(MPI_Comm comm, CellList *list)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&list->nnodes, 1, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Bcast(&list->ncells, 1, MPIU_INT, 0, comm));
  PetscCall(BroadcastHuge(comm, sizeof(*list->x) * 3 * list->nnodes, &list->x));
  PetscCall(BroadcastHuge(comm, sizeof(*list->cell) * list->width * list->ncells, &list->cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
