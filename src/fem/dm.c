#include "fem/dm.h"
#include "fem/corners.h"
#include "fem/dmda.h"
#include "fem/plex.h"
#include "fem/values.h"
#include "grid/zcurve.h"
#include "support/collective.h"
#include "support/memory.h"

static PetscErrorCode MarkMasked(Mesh *mesh, const Function *domain)
{
  PetscReal *x, *level;
  PetscInt  *nodes;
  Fault      fault = {""};

  PetscFunctionBegin;
  if (domain->values) PetscCall(ValuesBindMask(domain, mesh));
  PetscCall(PetscMalloc3(BATCH_POINTS * mesh->dim, &x, BATCH_POINTS, &level, BATCH_POINTS, &nodes));
  for (PetscInt first = 0; first < mesh->nowned; first += BATCH_POINTS) {
    const PetscInt n = PetscMin(BATCH_POINTS, mesh->nowned - first);

    for (PetscInt i = 0; i < n; i++) nodes[i] = first + i;
    MeshEvaluateAtNodes(mesh, domain, (Visit){.nodes = nodes, .fault = &fault}, n, x, level);
    for (PetscInt i = 0; i < n; i++)
      if (level[i] <= 0) mesh->state[first + i] |= NODE_MASKED;
  }
  PetscCall(PetscFree3(x, level, nodes));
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

/* Makes the ranks agree on which nodes are fixed or masked. */
static PetscErrorCode SettleStates(Mesh *mesh, const Function *domain, FracMGBoundary edge)
{
  PetscFunctionBegin;
  PetscCall(MeshAgree(mesh, MPI_UNSIGNED_CHAR, mesh->state));
  PetscCall(AnyNodeIs(mesh, NODE_DIRICHLET, &mesh->hasFixed));
  if (!domain->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MarkMasked(mesh, domain));
  PetscCall(MeshAgree(mesh, MPI_UNSIGNED_CHAR, mesh->state));
  PetscCall(AnyNodeIs(mesh, NODE_MASKED, &mesh->masked));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->insulated = (PetscBool)(edge == FRACMG_NEUMANN);
  if (!mesh->hasFixed || mesh->insulated) mesh->lowest = 0; /* it bounded only the second eigenvalue, or those of a larger space */
  if (!mesh->insulated) mesh->hasFixed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inside an insulated mask M is no Kronecker product, so a box's cells are listed like any others. */
static PetscErrorCode ListBoxCells(Mesh *mesh, Sides *sides[])
{
  const Lattice *box = mesh->lattice;
  Corners        cell;
  PetscInt       n = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)mesh->nnodes * mesh->dim, &mesh->x));
  PetscCall(CallocHuge(mesh->nowned, sides));
  for (PetscInt node = 0; node < mesh->nowned; node++) {
    MeshLocateNode(mesh, node, mesh->x + (size_t)node * mesh->dim);
    if (!LatticeCorners(mesh, node, &cell)) continue;
    PetscCall(CellsAdd(mesh->cells, cell.shape, cell.node, NULL, 0));
    for (int a = 0; a < 1 << mesh->dim; a++)
      PetscCall(PetscArraycpy(mesh->x + (size_t)cell.node[a] * mesh->dim, cell.x[a], mesh->dim));
    memset((*sides)[n].condition, -1, MOST_FACES);
    for (int f = 0; f < 2 * mesh->dim; f++)
      for (int side = 0; side < 2 * mesh->dim; side++) {
        const Face     *face = &shapes[cell.shape].face[f];
        const int       d = side / 2, ncorners = shapes[face->shape].ncorners;
        const PetscReal wall = box->x[d][side % 2 ? box->whole->along[d].n - 1 : 0];

        if (cell.x[face->corner[0]][d] != wall || cell.x[face->corner[ncorners / 2]][d] != wall) continue;
        (*sides)[n].condition[f] = (signed char)box->side[d][side % 2];
      }
    n++;
  }
  mesh->box        = NULL;
  mesh->hasNatural = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node that no cell of Ω has cannot be an unknown, and does not hold Ω either. */
static PetscErrorCode MarkStrays(Mesh *mesh)
{
  unsigned char *used;
  PetscBool      held = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &used));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (size_t a = 0; a < (size_t)cells->n * shapes[cells->shape].ncorners; a++) used[cells->node[a]] = 1;
  PetscCall(MeshAgree(mesh, MPI_UNSIGNED_CHAR, used));
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!used[i] && mesh->state[i] == NODE_FREE) mesh->state[i] = NODE_STRAY;
    if (used[i] && mesh->state[i] != NODE_FREE) held = PETSC_TRUE;
  }
  FreeHuge(used);
  PetscCall(ReduceAny(mesh->comm, &held));
  mesh->hasFixed = held;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps only the links between free nodes, since the others have values of their own. */
static PetscErrorCode MarkImages(Mesh *mesh)
{
  PetscInt *masters, first, n = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &masters));
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  for (PetscInt i = 0; i < mesh->nowned; i++) masters[i] = first + i;
  PetscCall(MeshCopyToImages(mesh, MPIU_INT, masters));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    if (masters[i] == first + i || mesh->state[i] != NODE_FREE) continue;
    mesh->state[i]   = NODE_IMAGE;
    masters[n]       = masters[i];
    mesh->image[n++] = i;
  }
  mesh->nimages = n;
  PetscCall(PetscSFDestroy(&mesh->links));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, masters, &mesh->links));
  FreeHuge(masters);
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
  PetscCheck(any || !mesh->masked, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: %s is positive %s", domain->name,
             mesh->insulated ? "at all corners of no cell" : "at no interior node");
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

static PetscErrorCode SetUp(DM dm, const Conditions *conditions, const Function *domain, Mesh *mesh, Sides *sides[])
{
  PetscBool box;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &box));
  PetscCheck(!box || !conditions->ngroups, mesh->comm, PETSC_ERR_SUP,
             "A box has no physical groups; give one condition for each side");
  PetscCall(box ? MeshReadDMDA(dm, conditions->nsides, conditions->sides, mesh) : MeshReadDMPlex(dm, mesh, sides));
  if (!box) PetscCall(MeshChooseConditions(mesh, conditions, *sides));
  if (!box) PetscCall(MeshMarkDirichlet(mesh, *sides));
  PetscCall(SettleStates(mesh, domain, conditions->edge));
  if (box && !mesh->insulated) PetscFunctionReturn(CountRows(mesh, domain));
  if (box) PetscCall(ListBoxCells(mesh, sides));
  PetscCall(MeshKeepCellsInside(mesh, *sides));
  PetscCall(MarkStrays(mesh));
  if (mesh->links) PetscCall(MarkImages(mesh));
  PetscCall(CountRows(mesh, domain));
  PetscCall(OrderRows(mesh));
  PetscCall(MeshMeasureCells(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreate(DM dm, const Conditions *conditions, const Function *domain, Mesh **result)
{
  Sides         *sides = NULL;
  Mesh          *mesh;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  mesh       = *result;
  mesh->comm = PetscObjectComm((PetscObject)dm);
  PetscCall(PetscNew(&mesh->visit));
  PetscCall(DMGetDimension(dm, &mesh->cellDim));
  mesh->dim = mesh->cellDim;
  for (int s = 0; s < SHAPES; s++) mesh->cells[s].shape = mesh->neumann[s].shape = mesh->robin[s].shape = (Shape)s;
  status = SetUp(dm, conditions, domain, mesh, &sides);
  FreeHuge(sides);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
