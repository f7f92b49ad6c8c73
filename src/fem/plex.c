/* The mesh of a simplicial DMPlex. */
#include "fem/plex.h"
#include "fem/boundary.h"
#include "support/collective.h"
#include "support/memory.h"
#include <petscdmplex.h>

static const PetscReal flatness = 1e-12; /* the thickness, against its width, up to which a mesh lies in a plane */

typedef struct {
  DM        dm;
  PetscInt  depth, firstVertex, endVertex;
  PetscInt *foreign; /* for each point, whether another rank owns it */
  PetscInt *local;   /* for each point that is a vertex, its local node */
} Plex;

/*
  The local nodes of a simplex of dimension dim. If it has faces, the first holds all but one, and the second holds that one. On
  tetrahedra this is 20 times as fast as DMPlexGetTransitiveClosure().
*/
static PetscErrorCode ListCorners(const Plex *plex, PetscInt point, PetscInt dim, PetscInt corners[])
{
  PetscInt        points[8] = {point}, n = 1, count = 0;
  const PetscInt *cone;

  PetscFunctionBegin;
  if (plex->depth == 1) {
    PetscCall(DMPlexGetCone(plex->dm, point, &cone));
    for (PetscInt a = 0; a <= dim; a++) corners[a] = plex->local[cone[a]];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt level = 0; level < dim; level++, n *= 2)
    for (PetscInt i = n - 1; i >= 0; i--) {
      PetscCall(DMPlexGetCone(plex->dm, points[i], &cone));
      points[2 * i]     = cone[0];
      points[2 * i + 1] = cone[1];
    }
  for (PetscInt i = 0; i < n; i++) {
    PetscInt a = 0;

    while (a < count && corners[a] != plex->local[points[i]]) a++;
    if (a == count && count <= dim) corners[count++] = plex->local[points[i]];
  }
  while (count <= dim) corners[count++] = corners[0]; /* a degenerate cell, which the assembly reports */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPlex(DM dm, const Mesh *mesh)
{
  PetscInt         depth, first, end, size = mesh->dim + 1;
  PetscBool        localized;
  const PetscReal *periods;

  PetscFunctionBegin;
  PetscCheck(mesh->dim >= 1 && mesh->dim <= 3, mesh->comm, PETSC_ERR_SUP, "The mesh has no cells");
  PetscCall(DMPlexGetDepth(dm, &depth));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  CheckAll(depth == mesh->dim || depth == 1 || first == end, mesh->comm, PETSC_ERR_SUP,
           "The mesh must be fully interpolated, or not at all; call DMPlexInterpolate()");
  for (PetscInt c = first; c < end && size == mesh->dim + 1; c++) PetscCall(DMPlexGetConeSize(dm, c, &size));
  CheckAll(size == mesh->dim + 1, mesh->comm, PETSC_ERR_SUP, "The mesh must consist of triangles or tetrahedra");
  PetscCall(DMGetCoordinatesLocalized(dm, &localized));
  PetscCall(DMGetPeriodicity(dm, NULL, NULL, &periods));
  for (PetscInt d = 0; periods && d < mesh->dim; d++)
    if (periods[d] > 0) localized = PETSC_TRUE;
  PetscCheck(!localized, mesh->comm, PETSC_ERR_SUP, "Periodic meshes are not supported; use a periodic DMDA");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point SF, or NULL on one rank, where its graph may never have been set. */
static PetscErrorCode GetSharing(DM dm, PetscSF *sharing)
{
  PetscInt nroots;

  PetscFunctionBegin;
  PetscCall(DMGetPointSF(dm, sharing));
  PetscCall(PetscSFGetGraph(*sharing, &nroots, NULL, NULL, NULL));
  if (nroots < 0) *sharing = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberVertices(Plex *plex, Mesh *mesh)
{
  const PetscInt *global; /* -(number + 1) for a vertex of another rank */
  PetscInt        nghosts = 0, *ghosts;
  IS              numbering;

  PetscFunctionBegin;
  PetscCall(DMPlexGetVertexNumbering(plex->dm, &numbering));
  PetscCall(ISGetIndices(numbering, &global));
  mesh->nnodes = plex->endVertex - plex->firstVertex;
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (global[i] >= 0) plex->local[plex->firstVertex + i] = mesh->nowned++;
  PetscCall(PetscMalloc1(mesh->nnodes - mesh->nowned, &ghosts));
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (global[i] >= 0) continue;
    plex->local[plex->firstVertex + i] = mesh->nowned + nghosts;
    ghosts[nghosts++]                  = -global[i] - 1;
  }
  PetscCall(ISRestoreIndices(numbering, &global));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, nghosts, ghosts, &mesh->halo));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkForeign(Plex *plex)
{
  PetscInt        nleaves = 0;
  const PetscInt *leaves;
  PetscSF         sharing;

  PetscFunctionBegin;
  PetscCall(GetSharing(plex->dm, &sharing));
  if (sharing) PetscCall(PetscSFGetGraph(sharing, NULL, &nleaves, &leaves, NULL));
  for (PetscInt i = 0; i < nleaves; i++) plex->foreign[leaves ? leaves[i] : i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinates(const Plex *plex, Mesh *mesh)
{
  const PetscScalar *x = NULL;
  PetscSection       section;
  Vec                coordinates;
  PetscInt           dim, offset, dof;
  PetscBool          atVertices = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)mesh->nnodes * mesh->dim, &mesh->x));
  PetscCall(DMGetCoordinateDim(plex->dm, &dim));
  PetscCall(DMGetCoordinateSection(plex->dm, &section));
  PetscCall(DMGetCoordinatesLocal(plex->dm, &coordinates));
  if (coordinates) PetscCall(VecGetArrayRead(coordinates, &x));
  for (PetscInt v = plex->firstVertex; v < plex->endVertex; v++) {
    dof = 0;
    if (x) PetscCall(PetscSectionGetDof(section, v, &dof));
    if (dof != dim) {
      atVertices = PETSC_FALSE;
      break;
    }
    PetscCall(PetscSectionGetOffset(section, v, &offset));
    for (PetscInt d = 0; d < PetscMin(dim, mesh->dim); d++) mesh->x[plex->local[v] * mesh->dim + d] = x[offset + d];
  }
  if (coordinates) PetscCall(VecRestoreArrayRead(coordinates, &x));
  CheckAll(atVertices, mesh->comm, PETSC_ERR_SUP, "The mesh must have coordinates at its vertices");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCells(const Plex *plex, Mesh *mesh)
{
  Cells   *cells = &mesh->cells;
  PetscInt first, end;

  PetscFunctionBegin;
  *cells = (Cells){.dim = mesh->dim, .ncorners = mesh->dim + 1};
  PetscCall(DMPlexGetHeightStratum(plex->dm, 0, &first, &end));
  PetscCall(CallocHuge((size_t)(end - first) * cells->ncorners, &cells->node));
  for (PetscInt c = first; c < end; c++)
    if (!plex->foreign[c]) PetscCall(ListCorners(plex, c, cells->dim, cells->node + (size_t)cells->n++ * cells->ncorners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNodesAreUsed(const Mesh *mesh)
{
  PetscInt *used, i = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->nnodes + 1, &used));
  for (size_t a = 0; a < (size_t)mesh->cells.n * mesh->cells.ncorners; a++) used[mesh->cells.node[a]] = 1;
  PetscCall(HaloAccumulate(mesh->halo, MPIU_INT, used + mesh->nowned, used, MPI_MAX));
  while (i < mesh->nowned && used[i]) i++;
  PetscCall(PetscFree(used));
  CheckAll(i == mesh->nowned, mesh->comm, PETSC_ERR_USER_INPUT, "The mesh has a vertex that belongs to no cell");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPlex(Plex *plex, FracMGBoundary side, Mesh *mesh)
{
  PetscReal low[3] = {0, 0, 0}, high[3] = {0, 0, 0};

  PetscFunctionBegin;
  PetscCall(MarkForeign(plex));
  PetscCall(NumberVertices(plex, mesh));
  PetscCall(ReadCoordinates(plex, mesh));
  PetscCall(DMGetBoundingBox(plex->dm, low, high));
  for (PetscInt d = mesh->dim; d < 3; d++)
    PetscCheck(high[d] - low[d] <= flatness * (high[0] - low[0]), mesh->comm, PETSC_ERR_SUP,
               "The %" PetscInt_FMT "D mesh is not flat: its %c coordinate varies", mesh->dim, "xyz"[d]);
  PetscCall(ListCells(plex, mesh));
  PetscCall(CheckNodesAreUsed(mesh));
  if (side != FRACMG_NEUMANN) PetscCall(MeshListBoundary(mesh, &mesh->robin));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->state));
  if (side == FRACMG_DIRICHLET) { /* a domain's eigenvalues lie above those of a box around it */
    for (PetscInt a = 0; a < mesh->robin.n * mesh->robin.ncorners; a++) mesh->state[mesh->robin.node[a]] = NODE_DIRICHLET;
    for (PetscInt d = 0; d < mesh->dim; d++) mesh->lowest += PetscSqr(PETSC_PI / (high[d] - low[d]));
  }
  if (side != FRACMG_ROBIN) mesh->robin = (Cells){.dim = mesh->dim - 1, .ncorners = mesh->dim, .node = mesh->robin.node};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReadDMPlex(DM dm, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  const FracMGBoundary side = nsides ? sides[0] : FRACMG_DIRICHLET;
  Plex                 plex = {.dm = dm};
  PetscInt             npoints;
  PetscErrorCode       status;

  PetscFunctionBegin;
  PetscCheck(nsides <= 1 && side != FRACMG_PERIODIC, mesh->comm, PETSC_ERR_SUP,
             "A mesh takes one Dirichlet, Neumann or Robin condition for its whole boundary");
  PetscCall(CheckPlex(dm, mesh));
  PetscCall(DMPlexGetDepth(dm, &plex.depth));
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(DMPlexGetDepthStratum(dm, 0, &plex.firstVertex, &plex.endVertex));
  PetscCall(CallocHuge(npoints, &plex.foreign));
  PetscCall(CallocHuge(npoints, &plex.local));
  status = ReadPlex(&plex, side, mesh);
  FreeHuge(plex.foreign);
  FreeHuge(plex.local);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
