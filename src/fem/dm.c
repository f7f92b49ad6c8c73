#include "fem/dm.h"
#include "fem/dmda.h"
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

static PetscErrorCode MarkMasked(Mesh *mesh, const Function *domain)
{
  PetscReal *level;
  Fault      fault = {""};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->nowned, &level));
  FunctionEvaluate(domain, mesh->dim, mesh->nowned, mesh->x, 1, level, &fault);
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (level[i] <= 0) mesh->state[i] |= NODE_MASKED;
  PetscCall(PetscFree(level));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the ranks agree on each node's state. */
static PetscErrorCode SettleStates(Mesh *mesh, const Function *domain)
{
  PetscInt highest = NODE_FREE;

  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_INT, mesh->state + mesh->nowned, mesh->state, MPI_MAX));
  for (PetscInt i = 0; i < mesh->nowned; i++) highest = PetscMax(highest, mesh->state[i]);
  PetscCall(ReduceInts(mesh->comm, MPI_MAX, 1, &highest));
  mesh->hasFixed = (PetscBool)(highest != NODE_FREE);
  if (domain->evaluate) PetscCall(MarkMasked(mesh, domain));
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, mesh->state, mesh->state + mesh->nowned));
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (mesh->state[i] & NODE_MASKED) mesh->masked = PETSC_TRUE;
  PetscCall(ReduceAny(mesh->comm, &mesh->masked));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  if (!mesh->hasFixed) mesh->lowest = 0; /* it bounded only the second eigenvalue */
  mesh->hasFixed = PETSC_TRUE;
  DropMaskedCells(mesh, &mesh->cells);
  DropMaskedCells(mesh, &mesh->robin);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberRows(Mesh *mesh, const Function *domain)
{
  PetscInt  first;
  PetscBool any;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &mesh->nodeOf));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->unknown));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    if (mesh->state[i] == NODE_FREE) mesh->nodeOf[mesh->nrows++] = i;
    mesh->unknown[i] = -1;
  }
  any = (PetscBool)(mesh->nrows > 0);
  PetscCall(ReduceAny(mesh->comm, &any));
  PetscCheck(any || !mesh->masked, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: %s is positive at no interior node",
             domain->name);
  PetscCheck(any, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: every node lies on a Dirichlet boundary");
  /* A mesh file's own order seldom keeps neighbours close in memory. */
  if (mesh->simplex) PetscCall(SortAlongZCurve(mesh->dim, mesh->x, mesh->dim, mesh->nrows, mesh->nodeOf, mesh->nodeOf));
  PetscCall(FirstOwned(mesh->comm, mesh->nrows, &first));
  for (PetscInt r = 0; r < mesh->nrows; r++) mesh->unknown[mesh->nodeOf[r]] = first + r;
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, mesh->unknown, mesh->unknown + mesh->nowned));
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
  PetscCall(NumberRows(*mesh, domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
