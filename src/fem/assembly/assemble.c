/* The matrix of a bilinear form, such as the potential's: assembled as AIJ, or applied to a vector without being stored. */
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/box.h"
#include "fem/assembly/gather.h"

/* Visits the rows of the free nodes and then, on listed cells, those of the contributors (see gather.h). */
typedef struct {
  const Mesh        *mesh;
  Stencils          *stencils;
  RowGather         *gather;
  CoefficientRanges *seen;
  PetscInt           n, next, node;
} RowIterator;

static PetscErrorCode RowIteratorStart(const Mesh *mesh, const Form *form, CoefficientRanges *seen, RowIterator *it)
{
  PetscFunctionBegin;
  *it = (RowIterator){.mesh = mesh, .seen = seen, .n = mesh->nrows + (mesh->box ? 0 : CountContributors(mesh)), .node = -1};
  PetscCall(mesh->box ? StencilsCreate(mesh, form, &it->stencils) : RowGatherCreate(mesh, form, &it->gather, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(ListContributorRows(mesh, unknown, &targets));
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
