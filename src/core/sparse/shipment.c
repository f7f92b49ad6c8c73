#include "core/sparse/shipment.h"
#include "core/sys/memory.h"

enum {
  OUT,
  IN,
  WAYS
};

/* For each rank, how many rows or entries go to it or come from it, and where they start. */
typedef struct {
  PetscMPIInt *count, *start;
} Shares;

typedef struct {
  MPI_Comm        comm;
  PetscMPIInt     rank, size;
  PetscLayout     layout;
  const PetscInt *ranges;
  Shares          rows[WAYS], entries[WAYS];
} Routes;

/* Successive rows mostly go to one rank, so the last owner is tried first. */
static inline PetscErrorCode FindOwner(const Routes *routes, PetscInt row, PetscMPIInt *owner)
{
  if (row >= routes->ranges[*owner] && row < routes->ranges[*owner + 1]) return PETSC_SUCCESS;
  return PetscLayoutFindOwner(routes->layout, row, owner);
}

static PetscErrorCode Accumulate(PetscMPIInt size, Shares shares)
{
  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < size; r++)
    PetscCall(PetscMPIIntCast((PetscInt)shares.start[r] + shares.count[r], &shares.start[r + 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(const Rows *rows, const PetscInt targets[], Routes *routes)
{
  PetscMPIInt owner = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscCall(FindOwner(routes, targets[i], &owner));
    if (owner == routes->rank) continue;
    routes->rows[OUT].count[owner]++;
    routes->entries[OUT].count[owner] += (PetscMPIInt)RowsLength(rows, i);
  }
  PetscCallMPI(MPI_Alltoall(routes->rows[OUT].count, 1, MPI_INT, routes->rows[IN].count, 1, MPI_INT, routes->comm));
  PetscCallMPI(MPI_Alltoall(routes->entries[OUT].count, 1, MPI_INT, routes->entries[IN].count, 1, MPI_INT, routes->comm));
  for (int way = 0; way < WAYS; way++) {
    PetscCall(Accumulate(routes->size, routes->rows[way]));
    PetscCall(Accumulate(routes->size, routes->entries[way]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(const Routes *routes, int way, Shipment *shipment)
{
  PetscFunctionBegin;
  shipment->n = routes->rows[way].start[routes->size];
  PetscCall(CallocHuge(shipment->n, &shipment->head));
  PetscCall(CallocHuge(routes->entries[way].start[routes->size], &shipment->column));
  PetscCall(CallocHuge(routes->entries[way].start[routes->size], &shipment->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts what leaves again, as it goes. */
static PetscErrorCode Pack(const Rows *rows, const PetscInt targets[], const PetscInt columns[], const Routes *routes,
                           Shipment *leaving)
{
  const Shares toRows = routes->rows[OUT], toEntries = routes->entries[OUT];
  PetscMPIInt  owner = 0;

  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < routes->size; r++) toRows.count[r] = toEntries.count[r] = 0;
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt length = RowsLength(rows, i);
    PetscInt       first;

    PetscCall(FindOwner(routes, targets[i], &owner));
    if (owner == routes->rank) continue;
    leaving->head[toRows.start[owner] + toRows.count[owner]++] = (RowHead){targets[i], length};

    first = toEntries.start[owner] + toEntries.count[owner];
    toEntries.count[owner] += (PetscMPIInt)length;
    for (PetscInt k = 0; k < length; k++) {
      const Entry entry = RowsEntry(rows, i, k);

      leaving->column[first + k] = columns[entry.slot];
      leaving->value[first + k]  = entry.value;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(MPI_Comm comm, const Shares shares[WAYS], MPI_Datatype unit, const void *out, void *in)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Alltoallv(out, shares[OUT].count, shares[OUT].start, unit, in, shares[IN].count, shares[IN].start, unit, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShipRows(MPI_Comm comm, const Rows *rows, const PetscInt targets[], const PetscInt columns[], PetscInt n,
                        Shipment *arrived)
{
  Routes   routes = {.comm = comm};
  Shares  *all[]  = {&routes.rows[OUT], &routes.rows[IN], &routes.entries[OUT], &routes.entries[IN]};
  Shipment leaving;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &routes.rank));
  PetscCallMPI(MPI_Comm_size(comm, &routes.size));
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DETERMINE, 1, &routes.layout));
  PetscCall(PetscLayoutGetRanges(routes.layout, &routes.ranges));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(all); s++)
    PetscCall(PetscCalloc2(routes.size, &all[s]->count, routes.size + 1, &all[s]->start));
  PetscCall(Count(rows, targets, &routes));
  PetscCall(Allocate(&routes, OUT, &leaving));
  PetscCall(Allocate(&routes, IN, arrived));
  PetscCall(Pack(rows, targets, columns, &routes, &leaving));
  PetscCall(Exchange(comm, routes.rows, MPIU_2INT, leaving.head, arrived->head));
  PetscCall(Exchange(comm, routes.entries, MPIU_INT, leaving.column, arrived->column));
  PetscCall(Exchange(comm, routes.entries, MPIU_SCALAR, leaving.value, arrived->value));
  ShipmentReset(&leaving);
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(all); s++) PetscCall(PetscFree2(all[s]->count, all[s]->start));
  PetscCall(PetscLayoutDestroy(&routes.layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ShipmentReset(Shipment *shipment)
{
  FreeHuge(shipment->head);
  FreeHuge(shipment->column);
  FreeHuge(shipment->value);
}
