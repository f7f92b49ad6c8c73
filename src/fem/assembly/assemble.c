/*
  The matrix of a bilinear form, such as the potential's: assembled as AIJ, or applied to a vector without being stored. Also the
  pencil (K, M) on listed cells, where what other ranks' cells and periodic images add to a row is sent to its owner first.
*/
#include "core/sparse/exchange.h"
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/box.h"
#include "fem/assembly/gather.h"

/* Contributors are the nodes whose rows are added to another node's: the periodic images, and then the ghosts. */
static inline PetscInt CountContributors(const Mesh *mesh)
{
  return mesh->nimages + mesh->nnodes - mesh->nowned;
}

static inline PetscInt Contributor(const Mesh *mesh, PetscInt i)
{
  return i < mesh->nimages ? mesh->image[i] : mesh->nowned + i - mesh->nimages;
}

/* Visits the rows of the free nodes and then, on listed cells, those of the contributors. */
typedef struct {
  const Mesh        *mesh;
  Stencils          *stencils;
  RowGather         *gather;
  CoefficientRanges *seen;
  PetscInt           n, next, node;
} RowIterator;

static PetscErrorCode RowIteratorStart(const Mesh *mesh, const Form *form, CoefficientRanges *seen, RowIterator *it)
{
  *it = (RowIterator){.mesh = mesh, .seen = seen, .n = mesh->nrows + (mesh->box ? 0 : CountContributors(mesh)), .node = -1};
  return mesh->box ? StencilsCreate(mesh, form, &it->stencils) : RowGatherCreate(mesh, form, &it->gather, seen);
}

/* NULL after the last. */
static const NodeRow *RowIteratorNext(RowIterator *it)
{
  const Mesh    *mesh = it->mesh;
  const PetscInt r    = it->next++;

  if (r == it->n) return NULL;
  it->node = r < mesh->nrows ? MeshRowNode(mesh, r, it->node) : Contributor(mesh, r - mesh->nrows);
  return mesh->box ? StencilsRow(it->stencils, it->node) : RowGatherGetRow(it->gather, it->node);
}

static PetscErrorCode RowIteratorFinish(RowIterator *it)
{
  return it->stencils ? StencilsFinish(&it->stencils, it->seen) : RowGatherDestroy(&it->gather);
}

PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen)
{
  const PetscInt64 capacity = mesh->box ? (PetscInt64)mesh->nrows * PetscPowInt(3, mesh->dim) : RowGatherMaxEntries(mesh, form);
  RowIterator      it;
  RowWriter        writer;
  PetscInt        *unknown, *targets;
  PetscErrorCode   status;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(RowIteratorStart(mesh, form, seen, &it));
  PetscCall(RowWriterCreate(mesh->comm, it.n, capacity, &writer));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  for (const NodeRow *row; (row = RowIteratorNext(&it)); RowWriterEndRow(&writer))
    for (PetscInt e = 0, n = unknown[it.node] >= 0 ? row->n : 0; e < n; e++)
      if (unknown[row->node[e]] >= 0) RowWriterAdd(&writer, unknown[row->node[e]], row->k[e]);
  status = RowIteratorFinish(&it);
  PetscCall(CallocHuge(CountContributors(mesh), &targets));
  for (PetscInt i = 0; i < CountContributors(mesh); i++) targets[i] = unknown[Contributor(mesh, i)];
  if (!status) status = RowWriterFinishShared(&writer, mesh->comm, mesh->nrows, targets, mesh->nrows, A);
  FreeHuge(targets);
  RowWriterDiscard(&writer);
  FreeHuge(unknown);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows)
{
  RowIterator       it;
  CoefficientRanges seen;
  PetscScalar      *x, *y;

  PetscFunctionBegin;
  PetscCall(RowIteratorStart(mesh, form, &seen, &it));
  PetscCall(MeshLocalValues(mesh, nodal, &x));
  PetscCall(CallocHuge(mesh->nnodes, &y));
  for (const NodeRow *row; (row = RowIteratorNext(&it));)
    for (PetscInt e = 0; e < row->n; e++) y[it.node] += row->k[e] * x[row->node[e]];
  FreeHuge(x);
  PetscCall(MeshSumIntoRows(mesh, &y, rows));
  PetscCall(RowIteratorFinish(&it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
