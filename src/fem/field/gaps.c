#include "fem/field/gaps.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/corners.h"

/* What the cells offer each local node. */
typedef struct {
  PetscScalar *sum, *count;
} Offers;

static PetscErrorCode OffersCreate(const Mesh *mesh, Offers *offers)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &offers->sum));
  PetscCall(CallocHuge(mesh->nnodes, &offers->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Offer(Offers *offers, const Corners *cell, PetscScalar value)
{
  for (int a = 0; isfinite(value) && a < cell->nnodes; a++) {
    offers->sum[CornersNodes(cell)[a]] += value;
    offers->count[CornersNodes(cell)[a]]++;
  }
}

/* Leaves each node's mean in the sums, or NaN, and frees the counts. */
static PetscErrorCode OffersFinish(const Mesh *mesh, Offers *offers)
{
  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, offers->sum + mesh->nowned, offers->sum, MPIU_SUM));
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, offers->count + mesh->nowned, offers->count, MPIU_SUM));
  for (PetscInt i = 0; i < mesh->nowned; i++) offers->sum[i] = offers->count[i] > 0 ? offers->sum[i] / offers->count[i] : NAN;
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, offers->sum, offers->sum + mesh->nowned));
  FreeHuge(offers->count);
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

static PetscErrorCode AnyGap(const Mesh *mesh, PetscInt n, const PetscScalar values[], PetscBool *any)
{
  PetscInt i = 0;

  PetscFunctionBegin;
  while (i < n && isfinite(values[i])) i++;
  *any = (PetscBool)(i < n);
  PetscCall(ReduceAny(mesh->comm, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFillCoast(const Mesh *mesh, PetscScalar values[])
{
  PetscBool any = PETSC_FALSE;
  Offers    offers;
  Corners   cell;

  PetscFunctionBegin;
  if (mesh->masked) PetscCall(AnyGap(mesh, mesh->nowned, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OffersCreate(mesh, &offers));
  for (PetscInt c = 0, n = MeshCountCells(mesh); c < n; c++)
    if (MeshGetCorners(mesh, c, &cell)) Offer(&offers, &cell, MeanInside(mesh, &cell, values));
  PetscCall(OffersFinish(mesh, &offers));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] & NODE_MASKED && !isfinite(values[i])) values[i] = isnan(offers.sum[i]) ? 0 : offers.sum[i];
  FreeHuge(offers.sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFillCoastCells(const Mesh *mesh, PetscScalar values[])
{
  const PetscInt n   = MeshCountCells(mesh);
  PetscBool      any = PETSC_FALSE;
  Offers         offers;
  Corners        cell;

  PetscFunctionBegin;
  if (mesh->masked && !mesh->insulated) PetscCall(AnyGap(mesh, n, values, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OffersCreate(mesh, &offers));
  for (PetscInt c = 0; c < n; c++)
    if (MeshGetCorners(mesh, c, &cell)) Offer(&offers, &cell, values[c]);
  PetscCall(OffersFinish(mesh, &offers));
  for (PetscInt c = 0; c < n; c++) {
    unsigned char states = 0;

    if (isfinite(values[c]) || !MeshGetCorners(mesh, c, &cell)) continue;
    for (int a = 0; a < cell.nnodes; a++) states |= mesh->state[CornersNodes(&cell)[a]];
    if (states & NODE_MASKED) values[c] = MeanInside(mesh, &cell, offers.sum);
  }
  FreeHuge(offers.sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the values one node further along each spur, through the cells that the mask cuts. */
static PetscErrorCode AdvanceAlongSpurs(const Mesh *mesh, PetscScalar values[], PetscBool *advanced)
{
  Offers  offers;
  Corners cell;

  PetscFunctionBegin;
  PetscCall(OffersCreate(mesh, &offers));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = cells->n; c < cells->nall; c++) {
      ListedCorners(mesh, cells, c, &cell);
      Offer(&offers, &cell, MeanInside(mesh, &cell, values));
    }
  PetscCall(OffersFinish(mesh, &offers));
  *advanced = PETSC_FALSE;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!isnan(values[i]) || isnan(offers.sum[i])) continue;
    values[i] = offers.sum[i];
    *advanced = PETSC_TRUE;
  }
  FreeHuge(offers.sum);
  PetscCall(ReduceAny(mesh->comm, advanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCompleteSolution(const Mesh *mesh, Vec u)
{
  PetscScalar *owned, *values;
  PetscBool    open;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &owned));
  PetscCall(MeshCopyToImages(mesh, MPIU_SCALAR, owned));
  PetscCall(VecRestoreArray(u, &owned));
  if (!mesh->insulated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshLocalValues(mesh, u, &values));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (mesh->state[i] == NODE_STRAY) values[i] = NAN;
  PetscCall(AnyGap(mesh, mesh->nowned, values, &open));
  while (open) PetscCall(AdvanceAlongSpurs(mesh, values, &open));
  PetscCall(VecGetArray(u, &owned));
  for (PetscInt i = 0; i < mesh->nowned; i++) owned[i] = isnan(values[i]) ? 0 : values[i];
  PetscCall(VecRestoreArray(u, &owned));
  FreeHuge(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
