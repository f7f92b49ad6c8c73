/* Moves data between the ranks' parts of a mesh and the whole of it, which is in the user's order on rank 0. */
#include "core/sparse/halo.h"
#include "core/sys/memory.h"
#include "mesh/plex/plex.h"

/* The reverse is towards rank 0, and then `to` is the address of a new array. */
static PetscErrorCode MoveByPlace(MPI_Comm comm, ScatterMode mode, PetscInt n, const PetscInt place[], size_t size,
                                  const void *from, void *to)
{
  PetscInt     total = 0;
  MPI_Datatype unit;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Reduce(&n, &total, 1, MPIU_INT, MPI_SUM, 0, comm));
  PetscCall(HaloCreate(comm, total, n, place, &order));
  PetscCallMPI(MPI_Type_contiguous((int)(size / sizeof(int)), MPI_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  if (mode == SCATTER_REVERSE) {
    PetscCall(CallocHugeBytes(size * total, to));
    PetscCall(HaloAccumulate(order, unit, from, *(void **)to, MPI_REPLACE));
  } else PetscCall(HaloUpdate(order, unit, from, to));
  PetscCall(PetscSFDestroy(&order));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *own, void *whole)
{
  return MoveByPlace(comm, SCATTER_REVERSE, n, place, size, own, whole);
}

PetscErrorCode ScatterByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *whole, void *own)
{
  return MoveByPlace(comm, SCATTER_FORWARD, n, place, size, whole, own);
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
