/* Reads a DMPlex into a Mesh: its vertices and their halo, its cells, its periodic links, and a lower bound on the eigenvalues. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

typedef struct {
  DM        dm;
  PetscInt  firstVertex, endVertex;
  char     *ghost; /* for each point, whether another rank owns it */
  PetscInt *local; /* for each point that is a vertex, its local node */
} PlexReader;

static PetscErrorCode CheckPlex(DM dm, const Mesh *mesh)
{
  PetscInt         depth, first, end;
  PetscBool        localized;
  const PetscReal *periods;

  PetscFunctionBegin;
  PetscCheck(mesh->cellDim >= 1 && mesh->cellDim <= 3, mesh->comm, PETSC_ERR_SUP, "The mesh has no cells");
  PetscCall(DMPlexGetDepth(dm, &depth));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  CheckAll(depth == mesh->cellDim || depth == 1 || first == end, mesh->comm, PETSC_ERR_SUP,
           "The mesh must be fully interpolated, or not at all; call DMPlexInterpolate()");
  PetscCall(DMGetCoordinatesLocalized(dm, &localized));
  PetscCall(DMGetPeriodicity(dm, NULL, NULL, &periods));
  for (PetscInt d = 0; periods && d < mesh->cellDim; d++)
    if (periods[d] > 0) localized = PETSC_TRUE;
  PetscCheck(!localized, mesh->comm, PETSC_ERR_SUP,
             "PETSc's own periodic meshes are not supported; use a periodic DMDA, or a Gmsh file with periodic links");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSpace(DM dm, Mesh *mesh)
{
  PetscReal low[3] = {0, 0, 0}, high[3] = {0, 0, 0};
  PetscInt  given;
  Vec       coordinates;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDim(dm, &given));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  CheckAll(coordinates && given >= mesh->cellDim && given <= 3, mesh->comm, PETSC_ERR_SUP,
           "The mesh must have coordinates at its vertices");
  PetscCall(DMGetBoundingBox(dm, low, high));
  mesh->dim = SpaceDimension(mesh->cellDim, low, high);
  for (PetscInt d = mesh->dim; d < 3; d++) mesh->offset[d] = d < given ? low[d] : mesh->metadata->offset[d];
  /* A flat domain's eigenvalues lie above those of a box around it. */
  for (PetscInt d = 0; mesh->dim == mesh->cellDim && d < mesh->dim; d++)
    if (high[d] > low[d]) mesh->lowest += PetscSqr(PETSC_PI / (high[d] - low[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Isolated nodes come last among rank 0's own. */
static PetscErrorCode NumberVertices(PlexReader *plex, Mesh *mesh)
{
  const MeshMetadata *metadata = mesh->metadata;
  const PetscInt     *global; /* -(number + 1) for a vertex of another rank */
  PetscInt            nghosts = 0, *ghosts, first;
  PetscInt            onRoot[2]; /* the vertices that rank 0 owns, and its isolated nodes, which shift all later numbers */
  IS                  numbering;

  PetscFunctionBegin;
  PetscCall(DMPlexGetVertexNumbering(plex->dm, &numbering));
  PetscCall(ISGetIndices(numbering, &global));
  mesh->nnodes = plex->endVertex - plex->firstVertex;
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    if (global[i] >= 0) plex->local[plex->firstVertex + i] = mesh->nowned++;
  onRoot[0] = mesh->nowned;
  onRoot[1] = metadata->nisolated;
  PetscCallMPI(MPI_Bcast(onRoot, 2, MPIU_INT, 0, mesh->comm));
  PetscCall(PetscMalloc1(mesh->nnodes - mesh->nowned, &ghosts));
  mesh->nowned += metadata->nisolated;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    const PetscInt number = -global[i] - 1;

    if (global[i] >= 0) continue;
    plex->local[plex->firstVertex + i] = mesh->nowned + nghosts;
    ghosts[nghosts++]                  = number < onRoot[0] ? number : number + onRoot[1];
  }
  mesh->nnodes += metadata->nisolated;
  PetscCall(ISRestoreIndices(numbering, &global));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, nghosts, ghosts, &mesh->halo));
  PetscCall(PetscFree(ghosts));
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  PetscCall(CallocHuge(mesh->nowned, &mesh->place));
  for (PetscInt v = plex->firstVertex; v < plex->endVertex; v++)
    if (plex->local[v] < mesh->nowned)
      mesh->place[plex->local[v]] = metadata->ordered ? metadata->record[v].place : first + plex->local[v];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinates(const PlexReader *plex, Mesh *mesh)
{
  const MeshMetadata *metadata = mesh->metadata;
  const PetscScalar  *x;
  PetscSection        section;
  Vec                 coordinates;
  PetscInt            given, offset, dof;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)mesh->nnodes * mesh->dim, &mesh->x));
  PetscCall(DMGetCoordinateDim(plex->dm, &given));
  PetscCall(DMGetCoordinateSection(plex->dm, &section));
  PetscCall(DMGetCoordinatesLocal(plex->dm, &coordinates));
  PetscCall(VecGetArrayRead(coordinates, &x));
  dof = given;
  for (PetscInt v = plex->firstVertex; v < plex->endVertex && dof == given; v++) {
    PetscCall(PetscSectionGetDof(section, v, &dof));
    PetscCall(PetscSectionGetOffset(section, v, &offset));
    for (PetscInt d = 0; d < mesh->dim && dof == given; d++) mesh->x[(size_t)plex->local[v] * mesh->dim + d] = x[offset + d];
  }
  PetscCall(VecRestoreArrayRead(coordinates, &x));
  CheckAll(dof == given, mesh->comm, PETSC_ERR_SUP, "The mesh must have coordinates at its vertices");
  for (PetscInt i = 0, node = mesh->nowned - metadata->nisolated; i < metadata->nisolated; i++, node++) {
    mesh->place[node] = metadata->isolated[i].place;
    PetscCall(PetscArraycpy(mesh->x + (size_t)node * mesh->dim, metadata->isolated[i].x, mesh->dim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCells(PlexReader *plex, Mesh *mesh)
{
  const MeshMetadata *metadata = mesh->metadata;
  PetscInt            first, end, corners[MAX_CORNERS], nown = 0, place;
  PetscBool           known = PETSC_TRUE;
  Shape               shape;

  PetscFunctionBegin;
  PetscCall(DMPlexGetHeightStratum(plex->dm, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) nown += !plex->ghost[c];
  PetscCall(FirstOwned(mesh->comm, nown, &place));
  for (PetscInt c = first; c < end; c++) {
    Cells *cells;

    if (plex->ghost[c]) continue;
    PetscCall(PlexCellCorners(plex->dm, c, &shape, corners, &known));
    if (!known) break;
    cells = &mesh->cells[shape];
    for (int a = 0; a < shapes[shape].ncorners; a++) corners[a] = plex->local[corners[a]];
    PetscCall(CellsAdd(cells, corners, NULL, metadata->record[c].region));
    PetscCall(ReserveHuge(cells->n, &cells->place));
    PetscCall(ReserveHuge(cells->n, &cells->point));
    cells->place[cells->n - 1] = metadata->ordered ? metadata->record[c].place : place++;
    cells->point[cells->n - 1] = c;
  }
  CheckAll(known, mesh->comm, PETSC_ERR_SUP,
           "The mesh must consist of segments, triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkImages(const PlexReader *plex, Mesh *mesh)
{
  PetscInt *master;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &master));
  PetscCall(PetscArraycpy(master, mesh->place, mesh->nowned));
  for (PetscInt v = plex->firstVertex; v < plex->endVertex; v++) master[plex->local[v]] = mesh->metadata->record[v].master;
  PetscCall(MeshLinkImages(mesh, master));
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPlex(PlexReader *plex, Mesh *mesh, Sides *sides[])
{
  PetscInt n = 0;

  PetscFunctionBegin;
  PetscCall(FindSpace(plex->dm, mesh));
  PetscCall(NumberVertices(plex, mesh));
  mesh->ncorners = mesh->nowned;
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, &mesh->ncorners));
  PetscCall(ReadCoordinates(plex, mesh));
  PetscCall(ListCells(plex, mesh));
  if (mesh->metadata->periodic) PetscCall(LinkImages(plex, mesh));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->state));
  PetscCall(CallocHuge(MeshCountCells(mesh), sides));
  for (int s = 0; s < SHAPES; s++)
    for (PetscInt c = 0; c < mesh->cells[s].n; c++)
      (*sides)[n++].region = mesh->metadata->record[mesh->cells[s].point[c]].faceRegion;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReadDMPlex(DM dm, Mesh *mesh, Sides *sides[])
{
  PlexReader     plex = {.dm = dm};
  PetscInt       npoints;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CheckPlex(dm, mesh));
  PetscCall(MeshMetadataGet(dm, &mesh->metadata));
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(DMPlexGetDepthStratum(dm, 0, &plex.firstVertex, &plex.endVertex));
  PetscCall(PlexMarkGhosts(dm, &plex.ghost));
  PetscCall(CallocHuge(npoints, &plex.local));
  status = ReadPlex(&plex, mesh, sides);
  FreeHuge(plex.ghost);
  FreeHuge(plex.local);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
