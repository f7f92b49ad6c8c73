/*
  Extrapolates by averaging: each cell contributes the mean of its known values to its nodes, and each node takes the mean of those.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/field/values.h"
#include "fem/nodes/nodes.h"

/* Which cells contribute, and what. */
typedef enum {
  NODES_OF_INNER_CELLS, /* those of Ω, the mean of their nodes' values */
  NODES_OF_OUTER_CELLS, /* those outside the mask, the same */
  INNER_CELLS           /* those of Ω, their own value */
} Contributors;

static void Contribute(const Corners *cell, PetscScalar value, PetscScalar sum[], PetscScalar count[])
{
  for (int a = 0; isfinite(value) && a < cell->nnodes; a++) {
    sum[CornersNodes(cell)[a]] += value;
    count[CornersNodes(cell)[a]]++;
  }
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

/* A new array of the mean of the contributions to each local node, or NaN. */
static PetscErrorCode AverageAtNodes(const Mesh *mesh, Contributors from, const PetscScalar values[], PetscScalar *means[])
{
  PetscScalar *sum, *count;
  Corners      cell;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &sum));
  PetscCall(CallocHuge(mesh->nnodes, &count));
  for (PetscInt c = 0, n = MeshCountCells(mesh); from != NODES_OF_OUTER_CELLS && c < n; c++)
    if (MeshGetCorners(mesh, c, &cell))
      Contribute(&cell, from == INNER_CELLS ? values[c] : MeanInside(mesh, &cell, values), sum, count);
  for (const Cells *cells = mesh->cells; from == NODES_OF_OUTER_CELLS && cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = cells->n; c < cells->nall; c++) {
      ListedCorners(mesh, cells, c, &cell);
      Contribute(&cell, MeanInside(mesh, &cell, values), sum, count);
    }
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, sum + mesh->nowned, sum, MPIU_SUM));
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, count + mesh->nowned, count, MPIU_SUM));
  for (PetscInt i = 0; i < mesh->nowned; i++) sum[i] = count[i] > 0 ? sum[i] / count[i] : NAN;
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, sum, sum + mesh->nowned));
  FreeHuge(count);
  *means = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscBool    any = PETSC_FALSE;
  PetscScalar *means;

  PetscFunctionBegin;
  if (mesh->masked) PetscCall(AnyMissing(mesh, mesh->nowned, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AverageAtNodes(mesh, NODES_OF_INNER_CELLS, values, &means));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] & NODE_MASKED && !isfinite(values[i])) values[i] = isnan(means[i]) ? 0 : means[i];
  FreeHuge(means);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshExtendCellsPastMask(const Mesh *mesh, PetscScalar values[])
{
  const PetscInt n   = MeshCountCells(mesh);
  PetscBool      any = PETSC_FALSE;
  PetscScalar   *means;
  Corners        cell;

  PetscFunctionBegin;
  if (mesh->masked && !mesh->insulated) PetscCall(AnyMissing(mesh, n, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AverageAtNodes(mesh, INNER_CELLS, values, &means));
  for (PetscInt c = 0; c < n; c++) {
    unsigned char states = 0;

    if (isfinite(values[c]) || !MeshGetCorners(mesh, c, &cell)) continue;
    for (int a = 0; a < cell.nnodes; a++) states |= mesh->state[CornersNodes(&cell)[a]];
    if (states & NODE_MASKED) values[c] = MeanInside(mesh, &cell, means);
  }
  FreeHuge(means);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries the values one node further into parts of the mask that are thinner than a cell. */
static PetscErrorCode ExtendByOneCell(const Mesh *mesh, PetscScalar values[], PetscBool *advanced)
{
  PetscScalar *means;

  PetscFunctionBegin;
  PetscCall(AverageAtNodes(mesh, NODES_OF_OUTER_CELLS, values, &means));
  *advanced = PETSC_FALSE;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!isnan(values[i]) || isnan(means[i])) continue;
    values[i] = means[i];
    *advanced = PETSC_TRUE;
  }
  FreeHuge(means);
  PetscCall(ReduceAny(mesh->comm, advanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves NaN at the isolated nodes that it cannot reach. */
static PetscErrorCode FillIsolated(const Mesh *mesh, PetscScalar values[])
{
  PetscBool missing;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] == NODE_ISOLATED) values[i] = NAN;
  PetscCall(AnyMissing(mesh, mesh->nowned, values, &missing));
  while (missing) PetscCall(ExtendByOneCell(mesh, values, &missing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCompleteSolution(const Mesh *mesh, Vec u)
{
  PetscScalar *owned, *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &owned));
  PetscCall(MeshCopyToImages(mesh, MPIU_SCALAR, owned));
  PetscCall(VecRestoreArray(u, &owned));
  if (!mesh->insulated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshLocalValues(mesh, u, &values));
  PetscCall(FillIsolated(mesh, values));
  PetscCall(VecGetArray(u, &owned));
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (!isnan(values[i])) owned[i] = values[i];
  PetscCall(VecRestoreArray(u, &owned));
  FreeHuge(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshListLoneNodes(const Mesh *mesh, PetscInt *n, PetscInt *nodes[], PetscBool *any)
{
  PetscScalar *values;

  PetscFunctionBegin;
  *n     = 0;
  *nodes = NULL;
  PetscCall(CallocHuge(mesh->nnodes, &values));
  PetscCall(FillIsolated(mesh, values));
  PetscCall(AnyMissing(mesh, mesh->nowned, values, any));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    if (!isnan(values[i])) continue;
    PetscCall(ReserveHuge(*n + 1, nodes));
    (*nodes)[(*n)++] = i;
  }
  FreeHuge(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
