/*
  Builds a Mesh from a user's DM: reads its nodes and cells, applies the boundary conditions and the mask, and orders the unknowns.
*/
#include "problem/space/dm.h"
#include "core/grid/grid.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/field/values.h"

static PetscErrorCode MarkMasked(Mesh *mesh, const Function *domain)
{
  PetscScalar *level;
  Fault        fault = {""};

  PetscFunctionBegin;
  PetscCall(ValuesBind(domain, mesh));
  PetscCall(CallocHuge(mesh->nowned, &level));
  PetscCall(MeshEvaluateAtNodes(mesh, domain, NULL, (Visit){.fault = &fault}, level));
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (level[i] <= 0) mesh->state[i] |= NODE_MASKED;
  FreeHuge(level);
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

/* Marks the masked nodes, and makes the ranks agree on those and on the Dirichlet ones. */
static PetscErrorCode ApplyMask(Mesh *mesh, const Function *domain, FracMGBoundary edge)
{
  PetscFunctionBegin;
  PetscCall(MeshReduceMax(mesh, MPI_UNSIGNED_CHAR, mesh->state));
  PetscCall(AnyNodeIs(mesh, NODE_DIRICHLET, &mesh->hasFixed));
  if (!domain->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MarkMasked(mesh, domain));
  PetscCall(MeshReduceMax(mesh, MPI_UNSIGNED_CHAR, mesh->state));
  PetscCall(AnyNodeIs(mesh, NODE_MASKED, &mesh->masked));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->insulated = (PetscBool)(edge == FRACMG_NEUMANN);
  if (!mesh->hasFixed || mesh->insulated) mesh->lowest = 0; /* it bounded only the second eigenvalue, or those of a larger space */
  if (!mesh->insulated) mesh->hasFixed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node that no cell of Ω has cannot be an unknown, and a Dirichlet value there constrains nothing. */
static PetscErrorCode MarkIsolated(Mesh *mesh)
{
  unsigned char *used;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &used));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (size_t a = 0; a < (size_t)cells->n * cells->lagrange->n; a++) used[cells->node[a]] = 1;
  PetscCall(MeshReduceMax(mesh, MPI_UNSIGNED_CHAR, used));
  mesh->hasFixed = PETSC_FALSE;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!used[i] && mesh->state[i] == NODE_FREE) mesh->state[i] = NODE_ISOLATED;
    if (used[i] && mesh->state[i] != NODE_FREE) mesh->hasFixed = PETSC_TRUE;
  }
  FreeHuge(used);
  PetscCall(ReduceAny(mesh->comm, &mesh->hasFixed));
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

PetscErrorCode MeshCheckRows(const Mesh *mesh, const Function *domain)
{
  PetscBool any = (PetscBool)(mesh->nrows > 0);

  PetscFunctionBegin;
  PetscCall(ReduceAny(mesh->comm, &any));
  PetscCheck(any || !mesh->masked, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: %s is positive %s", domain->name,
             mesh->insulated ? "at all corners of no cell" : "at no interior node");
  PetscCheck(any, mesh->comm, PETSC_ERR_USER_INPUT, "The domain is empty: every node lies on a Dirichlet boundary");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBox(DM da, Resolution resolution, const Conditions *conditions, Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCheck(!conditions->ngroups, mesh->comm, PETSC_ERR_SUP, "A box has no physical groups; give one condition for each side");
  PetscCall(MeshSetElements(mesh, resolution.order, resolution.order > 1 ? SPACING_COLLOCATED : SPACING_EVEN));
  PetscCall(MeshReadDMDA(da, resolution.layers, conditions->nsides, conditions->sides, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPlex(DM dm, Resolution resolution, const Conditions *conditions, Mesh *mesh, Sides *sides[])
{
  PetscFunctionBegin;
  PetscCheck(!resolution.layers, mesh->comm, PETSC_ERR_SUP,
             "-frac_layers needs a box; a mesh is graded by its maker, or by -frac_tolerance");
  PetscCall(MeshSetElements(mesh, 1, SPACING_EVEN));
  PetscCall(MeshReadDMPlex(dm, mesh, sides));
  PetscCall(MeshChooseConditions(mesh, conditions, *sides));
  if (resolution.order > 1) PetscCall(MeshRaiseOrder(mesh, resolution.order));
  PetscCall(MeshMarkDirichlet(mesh, *sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inside an insulated mask M is no Kronecker product, so a box's cells are then listed, as they are at a higher order. */
static PetscErrorCode SetUp(DM dm, Resolution resolution, const Conditions *conditions, const Function *domain, Mesh *mesh,
                            Sides *sides[])
{
  PetscInt  nrows = 0;
  PetscBool box;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &box));
  PetscCall(box ? ReadBox(dm, resolution, conditions, mesh) : ReadPlex(dm, resolution, conditions, mesh, sides));
  PetscCall(ApplyMask(mesh, domain, conditions->edge));
  if (box && (mesh->insulated || mesh->order > 1)) PetscCall(MeshListBoxCells(mesh, sides));
  if (!mesh->box) PetscCall(MeshKeepCellsInside(mesh, *sides));
  if (!mesh->box) PetscCall(MarkIsolated(mesh));
  if (mesh->links) PetscCall(MarkImages(mesh));
  for (PetscInt i = 0; i < mesh->nowned; i++) nrows += mesh->state[i] == NODE_FREE;
  mesh->nrows = nrows;
  if (mesh->box) PetscFunctionReturn(PETSC_SUCCESS);

  /* The rows follow a Z curve, since a mesh file's own order seldom keeps neighbours close in memory. */
  PetscCall(CallocHuge(mesh->nrows, &mesh->nodeOf));
  for (PetscInt i = 0, r = 0; i < mesh->nowned; i++)
    if (mesh->state[i] == NODE_FREE) mesh->nodeOf[r++] = i;
  if (!MeshIsCollocated(mesh)) PetscCall(SortAlongZCurve(mesh->dim, mesh->x, mesh->dim, mesh->nrows, mesh->nodeOf, mesh->nodeOf));
  PetscCall(MeshMeasureCells(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreate(DM dm, Resolution resolution, const Conditions *conditions, const Function *domain, Mesh **result)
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
  status    = SetUp(dm, resolution, conditions, domain, mesh, &sides);
  FreeHuge(sides);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
