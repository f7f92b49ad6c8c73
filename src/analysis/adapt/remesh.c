#include "analysis/adapt/remesh.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/corners.h"
#include "fem/nodes/geometry.h"
#include "fem/nodes/places.h"
#include "mesh/plex/plex.h"
#include "mesh/refine/refine.h"

enum {
  MAX_BISECTIONS = 4,             /* of a cell in one step */
  REGIONS        = 1 + MAX_FACES, /* of a cell and its faces */
  ROUNDS = 12 /* of the search for a threshold. They find it to 1%, so that rounding does not part cells with equal errors */
};

/* Of the squared error, in the marked cells. Less makes slightly leaner meshes, in many more steps. */
static const PetscReal bulk = 0.8;
/* Of a cell that may be bisected, against its coordinates. Points in a smaller one could hardly be located. */
static const PetscReal smallest = 1e-9;

typedef struct {
  const Mesh *mesh;
  Geometry    geometry;
  PetscInt   *regions, *marked; /* on rank 0; a mark is a number of bisections, and without marks every edge is halved */
  WholeMesh   whole;
} Remeshing;

static PetscErrorCode GatherRegions(const Mesh *mesh, PetscInt *whole[])
{
  PetscInt *own, *next;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)REGIONS * MeshCountListed(mesh), &own));
  next = own;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->nall; c++, next += REGIONS) {
      next[0] = cells->region[c];
      PetscCall(PetscArraycpy(next + 1, mesh->metadata->record[cells->point[c]].faceRegion, MAX_FACES));
    }
  PetscCall(MeshCellsToRoot(mesh, REGIONS, own, whole));
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corners come first among the nodes, and only they are kept. */
static PetscErrorCode Rebuild(Remeshing *r)
{
  const Geometry *g     = &r->geometry;
  WholeMesh      *whole = &r->whole;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < g->ncells; c++) {
    const PetscInt *regions = r->regions + (size_t)REGIONS * c, *corners = GeometryNodes(g, c);

    PetscCall(WholeMeshAddElement(whole, GeometryShape(g, c), corners, regions[0]));
    PetscCall(PetscArraycpy(whole->cell[c].faceRegion, regions + 1, MAX_FACES));
    for (int a = 0; a < shapes[GeometryShape(g, c)].ncorners; a++)
      while (whole->nnodes <= corners[a]) PetscCall(WholeMeshAddNode(whole, g->x + 3 * (size_t)whole->nnodes));
  }
  PetscCall(PeriodicityCopy(&r->mesh->metadata->periodicity, &whole->periodicity));
  PetscCall(RegionsCopy(&r->mesh->metadata->regions, &whole->regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(void *ctx)
{
  Remeshing *r = ctx;

  PetscFunctionBegin;
  PetscCall(Rebuild(r));
  PetscCall(r->marked ? WholeMeshBisect(&r->whole, r->marked) : WholeMeshRefine(&r->whole, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Remesh(const Mesh *mesh, const PetscInt marked[], DM *dm)
{
  Remeshing      r = {.mesh = mesh, .whole = EmptyMesh()};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(GeometryGather(mesh, &r.geometry));
  PetscCall(GatherRegions(mesh, &r.regions));
  if (marked) PetscCall(MeshCellsToRoot(mesh, 1, marked, &r.marked));
  status = RunOnRoot(mesh->comm, Refine, &r, NULL);
  GeometryReset(&r.geometry);
  FreeHuge(r.regions);
  FreeHuge(r.marked);
  if (!status) status = WholeMeshDistribute(mesh->comm, &r.whole, dm);
  WholeMeshReset(&r.whole);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemeshUniformly(const Mesh *mesh, DM *dm)
{
  return Remesh(mesh, NULL, dm);
}

PetscBool ShapesCanBeBisected(PetscInt present)
{
  return (PetscBool)(present == 1 << FRACMG_SEGMENT || present == 1 << FRACMG_TRIANGLE);
}

/* A few cells far above the mean error surround a singular point, which is cheap to approach faster. */
static PetscInt CountBisections(PetscReal overMean)
{
  return (PetscInt)PetscClipInterval(PetscLog2Real(overMean) / 2 - 1, 1, MAX_BISECTIONS);
}

static PetscBool HasRoom(const Mesh *mesh, const Cells *cells, PetscInt c)
{
  Corners cell;

  ListedCorners(mesh, cells, c, &cell);
  return (PetscBool)(SquaredDistance(cell.x[0], cell.x[1]) > PetscSqr(smallest) * Dot(cell.x[0], cell.x[0]));
}

/* The greatest threshold from which the errors make up the bulk of their sum. */
static PetscErrorCode FindThreshold(MPI_Comm comm, PetscInt n, const PetscReal error[], PetscReal total, PetscReal *threshold)
{
  PetscReal low = PETSC_MACHINE_EPSILON * total, high = total;

  PetscFunctionBegin;
  for (int round = 0; round < ROUNDS; round++) {
    const PetscReal middle = PetscSqrtReal(low * high);
    PetscReal       above  = 0;

    for (PetscInt c = 0; c < n; c++) above += error[c] >= middle ? error[c] : 0;
    PetscCall(ReduceReals(comm, MPIU_SUM, 1, &above));
    *(above >= bulk * total ? &low : &high) = middle;
  }
  *threshold = low;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemeshLocally(const Indicators *indicators, DM *dm)
{
  const Mesh    *mesh  = indicators->mesh;
  const Cells   *cells = &mesh->cells[mesh->cellDim == 2 ? FRACMG_TRIANGLE : FRACMG_SEGMENT];
  PetscReal     *error, threshold = 0, total = 0;
  PetscInt      *marked, ncells;
  PetscBool      any    = PETSC_FALSE;
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(CallocHuge(cells->nall, &error));
  PetscCall(CallocHuge(cells->nall, &marked));
  for (PetscInt c = 0; c < cells->nall; c++) {
    const Indicator *cell = &indicators->cell[c];

    error[c] = cell->squared + HiddenError(indicators, cell, 0) + HiddenError(indicators, cell, 1);
    total += error[c];
  }
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &total));
  PetscCall(MeshCountAllCells(mesh, &ncells));
  PetscCall(FindThreshold(mesh->comm, cells->nall, error, total, &threshold));
  for (PetscInt c = 0; c < cells->nall; c++) {
    if (total > 0 && error[c] >= threshold && HasRoom(mesh, cells, c))
      marked[c] = CountBisections(error[c] * (PetscReal)ncells / total);
    if (marked[c]) any = PETSC_TRUE;
  }
  PetscCall(ReduceAny(mesh->comm, &any));
  if (any) status = Remesh(mesh, marked, dm);
  FreeHuge(error);
  FreeHuge(marked);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
