/* The storage of a Mesh, the numbers of its unknowns, and the exchange of nodal values between ranks and periodic images. */
#include "fem/nodes/mesh.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

PetscErrorCode CellsAdd(Cells *cells, const PetscInt nodes[], const short picks[], PetscInt region)
{
  const size_t n = (size_t)cells->lagrange->n;

  PetscFunctionBegin;
  PetscCall(ReserveHuge(n * (cells->n + 1), &cells->node));
  PetscCall(ReserveHuge(cells->n + 1, &cells->region));
  for (size_t a = 0; a < n; a++) cells->node[n * cells->n + a] = nodes[picks ? (size_t)picks[a] : a];
  cells->region[cells->n] = region;
  cells->nall             = ++cells->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCountAllCells(const Mesh *mesh, PetscInt *n)
{
  PetscFunctionBegin;
  *n = mesh->lattice ? LatticeCountGivenCells(mesh->lattice) : MeshCountListed(mesh);
  if (!mesh->lattice) PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFindShapes(const Mesh *mesh, PetscInt *present)
{
  PetscFunctionBegin;
  *present = 0;
  for (int s = 0; s < SHAPES; s++) *present |= (mesh->cells[s].nall > 0) << s;
  PetscCall(ReduceInts(mesh->comm, MPI_BOR, 1, present));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MeshMaxNodes(const Mesh *mesh, PetscInt present)
{
  PetscInt most = 0;

  for (int s = 0; s < SHAPES; s++)
    if (present >> s & 1) most = PetscMax(most, mesh->lagrange[s].n);
  return most;
}

PetscErrorCode MeshSetElements(Mesh *mesh, PetscInt order, Spacing spacing)
{
  PetscFunctionBegin;
  mesh->order = order;
  for (Shape s = FRACMG_POINT; s <= FRACMG_PYRAMID; s++) {
    Cells *const blocks[] = {&mesh->cells[s], &mesh->dirichlet[s], &mesh->neumann[s], &mesh->robin[s]};

    PetscCall(LagrangeSetUp(s, ShapesAllowHighOrder(1 << s) ? (int)order : 1, spacing, &mesh->lagrange[s]));
    for (int b = 0; b < 4; b++) {
      blocks[b]->shape    = s;
      blocks[b]->lagrange = &mesh->lagrange[s];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CellsReset(Cells blocks[SHAPES])
{
  for (Cells *cells = blocks; cells < blocks + SHAPES; cells++) {
    FreeHuge(cells->node);
    FreeHuge(cells->region);
    FreeHuge(cells->place);
    FreeHuge(cells->point);
    FreeHuge(cells->parent);
    FreeHuge(cells->measure);
  }
}

PetscErrorCode MeshDestroy(Mesh **handle)
{
  Mesh *mesh = *handle;

  PetscFunctionBegin;
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(mesh->x);
  FreeHuge(mesh->state);
  FreeHuge(mesh->nodeOf);
  FreeHuge(mesh->nodeRegion);
  FreeHuge(mesh->place);
  FreeHuge(mesh->image);
  CellsReset(mesh->cells);
  CellsReset(mesh->dirichlet);
  CellsReset(mesh->neumann);
  CellsReset(mesh->robin);
  PetscCall(MeshMetadataDestroy(&mesh->metadata));
  PetscCall(DMDestroy(&mesh->da));
  PetscCall(LatticeDestroy(&mesh->lattice));
  PetscCall(PetscSFDestroy(&mesh->halo));
  PetscCall(PetscSFDestroy(&mesh->links));
  PetscCall(GridDestroy(&mesh->grid));
  PetscCall(PetscFree(mesh->visit));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Combines the images into their masters, or with MPI_OP_NULL copies the masters to their images. */
static PetscErrorCode ExchangeOverLinks(const Mesh *mesh, MPI_Datatype unit, void *array, MPI_Op op)
{
  PetscMPIInt size;
  char       *owned = array, *images;

  PetscFunctionBegin;
  if (!mesh->links) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(unit, &size));
  PetscCall(CallocHuge((size_t)size * mesh->nimages, &images));
  for (size_t i = 0; i < (size_t)mesh->nimages; i++) memcpy(images + i * size, owned + (size_t)mesh->image[i] * size, size);
  PetscCall(op == MPI_OP_NULL ? HaloUpdate(mesh->links, unit, owned, images)
                              : HaloAccumulate(mesh->links, unit, images, owned, op));
  for (size_t i = 0; i < (size_t)mesh->nimages; i++) memcpy(owned + (size_t)mesh->image[i] * size, images + i * size, size);
  FreeHuge(images);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCopyToImages(const Mesh *mesh, MPI_Datatype unit, void *owned)
{
  return ExchangeOverLinks(mesh, unit, owned, MPI_OP_NULL);
}

PetscErrorCode MeshReduceMax(const Mesh *mesh, MPI_Datatype unit, void *local)
{
  PetscMPIInt size;
  char       *ghosts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_size(unit, &size));
  ghosts = (char *)local + (size_t)mesh->nowned * size;
  PetscCall(HaloAccumulate(mesh->halo, unit, ghosts, local, MPI_MAX));
  PetscCall(ExchangeOverLinks(mesh, unit, local, MPI_MAX));
  PetscCall(MeshCopyToImages(mesh, unit, local));
  PetscCall(HaloUpdate(mesh->halo, unit, local, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshNumberUnknowns(const Mesh *mesh, PetscInt *result[])
{
  PetscInt *unknown, first;

  PetscFunctionBegin;
  PetscCall(FirstOwned(mesh->comm, mesh->nrows, &first));
  PetscCall(CallocHuge(mesh->nnodes, &unknown));
  for (PetscInt i = 0; i < mesh->nowned; i++) unknown[i] = -1;
  for (PetscInt r = 0, node = -1; r < mesh->nrows; r++) {
    node          = MeshRowNode(mesh, r, node);
    unknown[node] = first + r;
  }
  PetscCall(MeshCopyToImages(mesh, MPIU_INT, unknown));
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, unknown, unknown + mesh->nowned));
  *result = unknown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MeshLocateNode(const Mesh *mesh, PetscInt node, PetscReal x[])
{
  PetscInt place[3] = {0};

  if (mesh->box) LatticeOwnedNode(mesh->box, node, place);
  for (PetscInt d = 0; d < mesh->dim; d++) x[d] = mesh->box ? mesh->box->x[d][place[d]] : mesh->x[(size_t)node * mesh->dim + d];
}

PetscInt MeshNodePlace(const Mesh *mesh, PetscInt node)
{
  const Direction *along;
  PetscInt         index[3];

  if (!mesh->lattice) return mesh->place[node];
  along = mesh->lattice->whole->along;
  LatticeOwnedNode(mesh->lattice, node, index);
  return (index[2] * along[1].n + index[1]) * along[0].n + index[0];
}

PetscErrorCode MeshEvaluateAtNodes(const Mesh *mesh, const Function *function, NodeFilter *filter, Visit visit,
                                   PetscScalar values[])
{
  PetscReal *x, *batch;
  PetscInt  *nodes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(BATCH_POINTS * mesh->dim, &x, BATCH_POINTS, &batch, BATCH_POINTS, &nodes));
  visit.nodes  = nodes;
  *mesh->visit = visit;
  for (PetscInt next = 0, n; next < mesh->nowned;) {
    for (n = 0; n < BATCH_POINTS && next < mesh->nowned; next++)
      if (!filter || filter(mesh, next)) nodes[n++] = next;
    for (PetscInt i = 0; i < n; i++) MeshLocateNode(mesh, nodes[i], x + i * mesh->dim);
    FunctionEvaluate(function, mesh->dim, n, x, 1, batch, visit.fault);
    for (PetscInt i = 0; i < n; i++) values[nodes[i]] = batch[i];
  }
  *mesh->visit = (Visit){0};
  PetscCall(PetscFree3(x, batch, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[])
{
  const PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, values));
  PetscCall(VecGetArrayRead(v, &owned));
  PetscCall(PetscArraycpy(*values, owned, mesh->nowned));
  PetscCall(VecRestoreArrayRead(v, &owned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, *values, *values + mesh->nowned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows)
{
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, *contributions + mesh->nowned, *contributions, MPIU_SUM));
  PetscCall(ExchangeOverLinks(mesh, MPIU_SCALAR, *contributions, MPIU_SUM));
  PetscCall(VecGetArrayWrite(rows, &sum));
  for (PetscInt r = 0, node = -1; r < mesh->nrows; r++) {
    node   = MeshRowNode(mesh, r, node);
    sum[r] = (*contributions)[node];
  }
  PetscCall(VecRestoreArrayWrite(rows, &sum));
  FreeHuge(*contributions);
  PetscFunctionReturn(PETSC_SUCCESS);
}
