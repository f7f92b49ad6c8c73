/* A form as an AIJ matrix, or applied to a vector. */
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/stars.h"
#include "fem/assembly/stencils.h"

/* Goes through the pencil's rows and then, on listed cells, through the nodes that hold shares of other rows. */
typedef struct {
  const Mesh        *mesh;
  Stencils          *stencils;
  Stars             *stars;
  CoefficientRanges *seen;
  PetscInt           n, next, node;
} Assembly;

static PetscErrorCode AssemblyStart(const Mesh *mesh, const Form *form, CoefficientRanges *seen, Assembly *assembly)
{
  PetscFunctionBegin;
  *assembly = (Assembly){.mesh = mesh, .seen = seen, .n = mesh->nrows + (mesh->box ? 0 : CountContributors(mesh)), .node = -1};
  PetscCall(mesh->box ? StencilsCreate(mesh, form, &assembly->stencils) : StarsCreate(mesh, form, &assembly->stars, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL after the last. */
static const NodeRow *AssemblyNext(Assembly *assembly)
{
  const Mesh    *mesh = assembly->mesh;
  const PetscInt r    = assembly->next++;

  if (r == assembly->n) return NULL;
  assembly->node = r < mesh->nrows ? MeshRowNode(mesh, r, assembly->node) : Contributor(mesh, r - mesh->nrows);
  return mesh->box ? StencilsRow(assembly->stencils, assembly->node) : StarsRow(assembly->stars, assembly->node);
}

static PetscErrorCode AssemblyFinish(Assembly *assembly)
{
  return assembly->stencils ? StencilsFinish(&assembly->stencils, assembly->seen) : StarsDestroy(&assembly->stars);
}

PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen)
{
  const PetscInt64 capacity = mesh->box ? (PetscInt64)mesh->nrows * PetscPowInt(3, mesh->dim) : StarsMaxEntries(mesh, form);
  Assembly         assembly;
  RowWriter        writer;
  PetscInt        *unknown, *targets;
  PetscErrorCode   status;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(AssemblyStart(mesh, form, seen, &assembly));
  PetscCall(RowWriterCreate(mesh->comm, assembly.n, capacity, &writer));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  for (const NodeRow *row; (row = AssemblyNext(&assembly)); RowWriterEndRow(&writer))
    for (PetscInt e = 0, n = unknown[assembly.node] >= 0 ? row->n : 0; e < n; e++)
      if (unknown[row->node[e]] >= 0) RowWriterAdd(&writer, unknown[row->node[e]], row->k[e]);
  status = AssemblyFinish(&assembly);
  PetscCall(ListTargets(mesh, unknown, &targets));
  if (!status) status = RowWriterFinishShared(&writer, mesh->comm, mesh->nrows, targets, mesh->nrows, A);
  FreeHuge(targets);
  RowWriterDiscard(&writer);
  FreeHuge(unknown);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows)
{
  Assembly          assembly;
  CoefficientRanges seen;
  PetscScalar      *x, *y;

  PetscFunctionBegin;
  PetscCall(AssemblyStart(mesh, form, &seen, &assembly));
  PetscCall(MeshLocalValues(mesh, nodal, &x));
  PetscCall(CallocHuge(mesh->nnodes, &y));
  for (const NodeRow *row; (row = AssemblyNext(&assembly));)
    for (PetscInt e = 0; e < row->n; e++) y[assembly.node] += row->k[e] * x[row->node[e]];
  FreeHuge(x);
  PetscCall(MeshSumIntoRows(mesh, &y, rows));
  PetscCall(AssemblyFinish(&assembly));
  PetscFunctionReturn(PETSC_SUCCESS);
}
