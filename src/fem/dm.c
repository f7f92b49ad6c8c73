#include "fem/dm.h"
#include "fem/dmda.h"
#include "fem/element.h"
#include "fem/plex.h"
#include "grid/zcurve.h"
#include "support/collective.h"
#include "support/memory.h"

static void DropMaskedCells(const Mesh *mesh, Cells *cells)
{
  PetscInt kept = 0;

  for (PetscInt c = 0; c < cells->n; c++) {
    const PetscInt *node   = cells->node + c * cells->ncorners;
    PetscBool       inside = PETSC_FALSE;

    for (PetscInt a = 0; a < cells->ncorners; a++) {
      if (!(mesh->state[node[a]] & NODE_MASKED)) inside = PETSC_TRUE;
      cells->node[kept * cells->ncorners + a] = node[a];
    }
    if (inside) kept++;
  }
  cells->n = kept;
}

static PetscErrorCode MeasureSimplices(const Mesh *mesh, Cells *cells)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(cells->n, &cells->measure));
  for (PetscInt c = 0; c < cells->n; c++) cells->measure[c] = SimplexMeasure(mesh, cells, c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkMasked(Mesh *mesh, const Function *domain)
{
  PetscReal *x, *level;
  Fault      fault = {""};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(BATCH_POINTS * mesh->dim, &x, BATCH_POINTS, &level));
  for (PetscInt first = 0; first < mesh->nowned; first += BATCH_POINTS) {
    const PetscInt n = PetscMin(BATCH_POINTS, mesh->nowned - first);

    for (PetscInt i = 0; i < n; i++) MeshLocateNode(mesh, first + i, x + i * mesh->dim);
    FunctionEvaluate(domain, mesh->dim, n, x, 1, level, &fault);
    for (PetscInt i = 0; i < n; i++)
      if (level[i] <= 0) mesh->state[first + i] |= NODE_MASKED;
  }
  PetscCall(PetscFree2(x, level));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some rank owns a node with one of these bits. */
static PetscErrorCode AnyNodeIs(const Mesh *mesh, NodeState bits, PetscBool *any)
{
  unsigned char seen = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < mesh->nowned; i++) seen |= mesh->state[i];
  *any = (PetscBool)((seen & bits) != 0);
  PetscCall(ReduceAny(mesh->comm, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the ranks agree on each node's state. */
static PetscErrorCode SettleStates(Mesh *mesh, const Function *domain)
{
  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPI_UNSIGNED_CHAR, mesh->state + mesh->nowned, mesh->state, MPI_MAX));
  PetscCall(AnyNodeIs(mesh, NODE_DIRICHLET, &mesh->hasFixed));
  if (domain->evaluate) PetscCall(MarkMasked(mesh, domain));
  PetscCall(HaloUpdate(mesh->halo, MPI_UNSIGNED_CHAR, mesh->state, mesh->state + mesh->nowned));
  PetscCall(AnyNodeIs(mesh, NODE_MASKED, &mesh->masked));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  if (!mesh->hasFixed) mesh->lowest = 0; /* it bounded only the second eigenvalue */
  mesh->hasFixed = PETSC_TRUE;
  DropMaskedCells(mesh, &mesh->cells);
  DropMaskedCells(mesh, &mesh->robin);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountRows(Mesh *mesh, const Function *domain)
{
  PetscInt  nrows = 0;
  PetscBool any;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < mesh->nowned; i++) nrows += mesh->state[i] == NODE_FREE;
  mesh->nrows = nrows;
  any         = (PetscBool)(nrows > 0);
  PetscCall(ReduceAny(mesh->comm, &any));
  PetscCheck(any || !mesh->masked, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: %s is positive at no interior node",
             domain->name);
  PetscCheck(any, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: every node lies on a Dirichlet boundary");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh file's own order seldom keeps neighbours close in memory. */
static PetscErrorCode OrderRows(Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nrows, &mesh->nodeOf));
  for (PetscInt i = 0, r = 0; i < mesh->nowned; i++)
    if (mesh->state[i] == NODE_FREE) mesh->nodeOf[r++] = i;
  PetscCall(SortAlongZCurve(mesh->dim, mesh->x, mesh->dim, mesh->nrows, mesh->nodeOf, mesh->nodeOf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreate(DM dm, PetscInt nsides, const FracMGBoundary sides[], const Function *domain, Mesh **mesh)
{
  PetscBool box;

  PetscFunctionBegin;
  PetscCall(PetscNew(mesh));
  (*mesh)->comm = PetscObjectComm((PetscObject)dm);
  PetscCall(DMGetDimension(dm, &(*mesh)->dim));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &box));
  PetscCall(box ? MeshReadDMDA(dm, nsides, sides, *mesh) : MeshReadDMPlex(dm, nsides, sides, *mesh));
  PetscCall(SettleStates(*mesh, domain));
  PetscCall(CountRows(*mesh, domain));
  if (box) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OrderRows(*mesh));
  PetscCall(MeasureSimplices(*mesh, &(*mesh)->cells));
  PetscCall(MeasureSimplices(*mesh, &(*mesh)->robin));
  PetscFunctionReturn(PETSC_SUCCESS);
}
