/*
  Assembles K and M on a mesh whose cells are listed, a row at a time. A node's row is summed from the cells around it; what other
  ranks' cells and periodic images contribute to it is sent to its owner first.
*/
#include "core/sparse/exchange.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/gather.h"

/* This rank's contribution to a node's row, in the global columns of the unknowns. */
static PetscErrorCode GatherRow(RowGather *gather, const PetscInt unknown[], PetscInt node, PairRow *row)
{
  const NodeRow *local = RowGatherGetRow(gather, node);

  PetscFunctionBegin;
  row->n = 0;
  if (local->n > row->capacity) PetscCall(PairRowReserve(row, local->n));
  for (PetscInt e = 0; e < local->n; e++)
    if (unknown[local->node[e]] >= 0) PairRowAppend(row, unknown[local->node[e]], local->k[e], local->m[e]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ListedAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen)
{
  PairRow      row = {0};
  PetscInt    *unknown;
  RowGather   *gather;
  RowExchange  exchange;
  PencilWriter writer;

  PetscFunctionBegin;
  PetscCall(RowGatherCreate(mesh, form, &gather, seen));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  PetscCall(RowExchangeCreate(mesh->comm, mesh->nrows, 1, 2, &exchange));
  for (PetscInt i = 0; i < CountContributors(mesh); i++) {
    const PetscInt node = Contributor(mesh, i);

    if (unknown[node] < 0) continue;
    PetscCall(GatherRow(gather, unknown, node, &row));
    PetscCall(RowExchangeAddPair(&exchange, unknown[node], &row));
  }
  PetscCall(RowExchangeSend(&exchange));
  PetscCall(PencilWriterCreate(mesh->comm, mesh->nrows, RowGatherMaxEntries(mesh, form) + exchange.nentries, &writer));
  for (PetscInt r = 0; r < mesh->nrows; r++) {
    PetscCall(GatherRow(gather, unknown, mesh->nodeOf[r], &row));
    PetscCall(RowExchangeAppendPair(&exchange, r, &row));
    PencilWriterAddRow(&writer, row.n, row.column, row.value[0], row.value[1]);
  }
  PetscCall(PencilWriterFinish(&writer, pencil));
  PetscCall(RowExchangeReset(&exchange));
  PairRowReset(&row);
  FreeHuge(unknown);
  PetscCall(RowGatherDestroy(&gather));
  PetscFunctionReturn(PETSC_SUCCESS);
}
