/*
  Extrapolates by averaging: each cell contributes the mean of its known values to its nodes, and each node takes the mean of those.
*/
#include "fem/field/gaps.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/corners.h"

/* Of the contributions to each local node. */
typedef struct {
  PetscScalar *sum, *count;
} NodeMeans;

static PetscErrorCode NodeMeansCreate(const Mesh *mesh, NodeMeans *means)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &means->sum));
  PetscCall(CallocHuge(mesh->nnodes, &means->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void NodeMeansAdd(NodeMeans *means, const Corners *cell, PetscScalar value)
{
  for (int a = 0; isfinite(value) && a < cell->nnodes; a++) {
    means->sum[CornersNodes(cell)[a]] += value;
    means->count[CornersNodes(cell)[a]]++;
  }
}

/* Leaves each node's mean in the sums, or NaN, and frees the counts. */
static PetscErrorCode NodeMeansFinish(const Mesh *mesh, NodeMeans *means)
{
  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, means->sum + mesh->nowned, means->sum, MPIU_SUM));
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, means->count + mesh->nowned, means->count, MPIU_SUM));
  for (PetscInt i = 0; i < mesh->nowned; i++) means->sum[i] = means->count[i] > 0 ? means->sum[i] / means->count[i] : NAN;
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, means->sum, means->sum + mesh->nowned));
  FreeHuge(means->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the finite values at a cell's nodes inside the mask; NaN if there are none. */
static PetscScalar MeanInside(const Mesh *mesh, const Corners *cell, const PetscScalar values[])
{
  PetscScalar mean = 0;
  int         n    = 0;

  for (int a = 0; a < cell->nnodes; a++)
    if (!(mesh->state[CornersNodes(cell)[a]] & NODE_MASKED) && isfinite(values[CornersNodes(cell)[a]]))
      mean += (values[CornersNodes(cell)[a]] - mean) / ++n;
  return n ? mean : NAN;
}

static PetscErrorCode AnyMissing(const Mesh *mesh, PetscInt n, const PetscScalar values[], PetscBool *any)
{
  PetscInt i = 0;

  PetscFunctionBegin;
  while (i < n && isfinite(values[i])) i++;
  *any = (PetscBool)(i < n);
  PetscCall(ReduceAny(mesh->comm, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshExtendPastMask(const Mesh *mesh, PetscScalar values[])
{
  PetscBool any = PETSC_FALSE;
  NodeMeans means;
  Corners   cell;

  PetscFunctionBegin;
  if (mesh->masked) PetscCall(AnyMissing(mesh, mesh->nowned, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NodeMeansCreate(mesh, &means));
  for (PetscInt c = 0, n = MeshCountCells(mesh); c < n; c++)
    if (MeshGetCorners(mesh, c, &cell)) NodeMeansAdd(&means, &cell, MeanInside(mesh, &cell, values));
  PetscCall(NodeMeansFinish(mesh, &means));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] & NODE_MASKED && !isfinite(values[i])) values[i] = isnan(means.sum[i]) ? 0 : means.sum[i];
  FreeHuge(means.sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshExtendCellsPastMask(const Mesh *mesh, PetscScalar values[])
{
  const PetscInt n   = MeshCountCells(mesh);
  PetscBool      any = PETSC_FALSE;
  NodeMeans      means;
  Corners        cell;

  PetscFunctionBegin;
  if (mesh->masked && !mesh->insulated) PetscCall(AnyMissing(mesh, n, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NodeMeansCreate(mesh, &means));
  for (PetscInt c = 0; c < n; c++)
    if (MeshGetCorners(mesh, c, &cell)) NodeMeansAdd(&means, &cell, values[c]);
  PetscCall(NodeMeansFinish(mesh, &means));
  for (PetscInt c = 0; c < n; c++) {
    unsigned char states = 0;

    if (isfinite(values[c]) || !MeshGetCorners(mesh, c, &cell)) continue;
    for (int a = 0; a < cell.nnodes; a++) states |= mesh->state[CornersNodes(&cell)[a]];
    if (states & NODE_MASKED) values[c] = MeanInside(mesh, &cell, means.sum);
  }
  FreeHuge(means.sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries the values one node further into parts of the mask that are thinner than a cell. */
static PetscErrorCode ExtendByOneCell(const Mesh *mesh, PetscScalar values[], PetscBool *advanced)
{
  NodeMeans means;
  Corners   cell;

  PetscFunctionBegin;
  PetscCall(NodeMeansCreate(mesh, &means));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = cells->n; c < cells->nall; c++) {
      ListedCorners(mesh, cells, c, &cell);
      NodeMeansAdd(&means, &cell, MeanInside(mesh, &cell, values));
    }
  PetscCall(NodeMeansFinish(mesh, &means));
  *advanced = PETSC_FALSE;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!isnan(values[i]) || isnan(means.sum[i])) continue;
    values[i] = means.sum[i];
    *advanced = PETSC_TRUE;
  }
  FreeHuge(means.sum);
  PetscCall(ReduceAny(mesh->comm, advanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCompleteSolution(const Mesh *mesh, Vec u)
{
  PetscScalar *owned, *values;
  PetscBool    missing;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &owned));
  PetscCall(MeshCopyToImages(mesh, MPIU_SCALAR, owned));
  PetscCall(VecRestoreArray(u, &owned));
  if (!mesh->insulated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshLocalValues(mesh, u, &values));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] == NODE_ISOLATED) values[i] = NAN;
  PetscCall(AnyMissing(mesh, mesh->nowned, values, &missing));
  while (missing) PetscCall(ExtendByOneCell(mesh, values, &missing));
  PetscCall(VecGetArray(u, &owned));
  for (PetscInt i = 0; i < mesh->nowned; i++) owned[i] = isnan(values[i]) ? 0 : values[i];
  PetscCall(VecRestoreArray(u, &owned));
  FreeHuge(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
