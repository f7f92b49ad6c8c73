#include "core/grid/grid.h"
#include "core/sys/memory.h"
#include "mesh/plex/metadata.h"
#include "mesh/plex/plex.h"
#include <petscsf.h>

enum {
  AHEAD = 8 /* cells that are fetched before they are needed */
};

/* Rank 0's DMPlex, whose cells come before its vertices. */
typedef struct {
  WholeMesh     *mesh;
  MeshMetadata  *metadata;
  PetscInt       space, nvertices;
  PetscInt      *order; /* the cells along a Z curve, so that equal runs make compact parts, and no graph partitioner is needed */
  unsigned char *shape; /* of each cell, where a walk along that curve finds it in the cache */
  PetscInt      *point; /* of each node; 0 for a stray one */
  DM             dm;
} Serial;

static PetscErrorCode NumberPoints(Serial *s)
{
  const WholeMesh *mesh     = s->mesh;
  MeshMetadata    *metadata = s->metadata;
  PetscInt        *master;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &s->point));
  PetscCall(CallocHuge(mesh->nnodes, &master));
  PetscCall(CallocHuge(mesh->ncells + mesh->nnodes, &metadata->record));
  PeriodicityListMasters(&mesh->periodicity, mesh->nnodes, master);
  for (PetscInt c = 0; c < mesh->ncells; c++)
    for (int a = 0; a < shapes[mesh->cell[c].shape].ncorners; a++) s->point[mesh->cell[c].corner[a]] = 1;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    const PetscReal *x = WholeMeshNode(mesh, i);

    if (s->point[i]) {
      s->point[i]                   = mesh->ncells + s->nvertices++;
      metadata->record[s->point[i]] = (Record){.place = i, .master = master[i]};
      continue;
    }
    PetscCall(ReserveHuge(metadata->nstrays + 1, &metadata->stray));
    metadata->stray[metadata->nstrays++] = (Stray){i, {x[0], x[1], x[2]}};
  }
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh in a plane z = constant has two coordinates, and one on a line along x has one. */
static void FindSpace(Serial *s)
{
  const WholeMesh *mesh = s->mesh;
  PetscReal low[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, high[3] = {PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL};

  for (PetscInt i = 0; i < mesh->nnodes; i++)
    for (int d = 0; s->point[i] && d < 3; d++) {
      low[d]  = PetscMin(low[d], WholeMeshNode(mesh, i)[d]);
      high[d] = PetscMax(high[d], WholeMeshNode(mesh, i)[d]);
    }
  s->space = SpaceDimension(mesh->dim, low, high);
  for (PetscInt d = s->space; d < 3; d++) s->metadata->offset[d] = low[d];
}

static PetscErrorCode OrderCells(Serial *s)
{
  const WholeMesh *mesh = s->mesh;
  PetscInt        *first;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->ncells, &first));
  PetscCall(CallocHuge(mesh->ncells, &s->order));
  PetscCall(CallocHuge(mesh->ncells, &s->shape));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    s->shape[c] = (unsigned char)mesh->cell[c].shape;
    first[c]    = mesh->cell[c].corner[0];
    s->order[c] = c;
  }
  PetscCall(SortAlongZCurve(s->space, mesh->x, 3, mesh->ncells, first, s->order));
  FreeHuge(first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc expects a cell that fills its space to be positively oriented. */
static Cell Unmirrored(const Serial *s, const Cell *cell)
{
  const ShapeInfo *shape = &shapes[cell->shape];
  Child            image = {.shape = cell->shape};
  Cell             result;

  if (s->space > shape->dim || !CellIsMirrored(cell->shape, cell->corner, s->mesh->x)) return *cell;
  for (int a = 0; a < shape->ncorners; a++) image.mask[a] = (unsigned char)(1 << shape->mirror[a]);
  result = CellPart(cell, &image);
  for (int a = 0; a < shape->ncorners; a++) result.corner[a] = cell->corner[shape->mirror[a]];
  return result;
}

static PetscErrorCode SetCones(Serial *s)
{
  const WholeMesh *mesh = s->mesh;

  PetscFunctionBegin;
  PetscCall(DMPlexSetChart(s->dm, 0, mesh->ncells + s->nvertices));
  for (PetscInt c = 0; c < mesh->ncells; c++) PetscCall(DMPlexSetConeSize(s->dm, c, shapes[s->shape[s->order[c]]].ncorners));
  PetscCall(DMSetUp(s->dm));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    Cell    cell   = Unmirrored(s, &mesh->cell[s->order[c]]);
    Record *record = &s->metadata->record[c];

    __builtin_prefetch(&mesh->cell[s->order[PetscMin(c + AHEAD, mesh->ncells - 1)]]);
    *record = (Record){.place = s->order[c], .region = cell.region};
    memcpy(record->faceRegion, cell.faceRegion, sizeof(cell.faceRegion));
    for (int a = 0; a < shapes[cell.shape].ncorners; a++) cell.corner[a] = s->point[cell.corner[a]];
    PetscCall(DMPlexInvertCell(polytopes[cell.shape], cell.corner));
    PetscCall(DMPlexSetCone(s->dm, c, cell.corner));
  }
  PetscCall(DMPlexSymmetrize(s->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whole strata at once, since a label takes single points slowly. PETSc would also guess another kind of prism. */
static PetscErrorCode SetCellTypes(const Serial *s)
{
  const WholeMesh *mesh = s->mesh;
  PetscInt        *points;
  DMLabel          label;
  IS               stratum;

  PetscFunctionBegin;
  PetscCall(DMCreateLabel(s->dm, "celltype"));
  PetscCall(DMPlexGetCellTypeLabel(s->dm, &label));
  PetscCall(CallocHuge(mesh->ncells + s->nvertices, &points));
  for (int shape = 0; shape < SHAPES; shape++) {
    PetscInt n = 0;

    for (PetscInt v = 0; shape == FRACMG_POINT && v < s->nvertices; v++) points[n++] = mesh->ncells + v;
    for (PetscInt c = 0; shapes[shape].dim == mesh->dim && c < mesh->ncells; c++)
      if (s->shape[s->order[c]] == shape) points[n++] = c;
    if (n == 0) continue;
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, points, PETSC_COPY_VALUES, &stratum));
    PetscCall(DMLabelSetStratumIS(label, polytopes[shape], stratum));
    PetscCall(ISDestroy(&stratum));
  }
  FreeHuge(points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoordinates(const Serial *s)
{
  const WholeMesh *mesh = s->mesh;
  PetscReal       *x, *next;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)s->nvertices * s->space, &x));
  next = x;
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    for (PetscInt d = 0; s->point[i] && d < s->space; d++) *next++ = WholeMeshNode(mesh, i)[d];
  PetscCall(DMPlexBuildCoordinatesFromCellList(s->dm, s->space, x));
  FreeHuge(x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureGroups(WholeMesh *mesh)
{
  PetscInt *counts;

  PetscFunctionBegin;
  PetscCall(CallocHuge(RegionsCount(&mesh->regions), &counts));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    counts[mesh->cell[c].region]++;
    for (int f = 0; f < MAX_FACES; f++)
      if (mesh->cell[c].faceRegion[f] > 0) counts[mesh->cell[c].faceRegion[f]]++;
  }
  PetscCall(RegionsMeasure(&mesh->regions, counts));
  FreeHuge(counts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What every rank needs to know of the whole. */
static PetscErrorCode Broadcast(MPI_Comm comm, Serial *s)
{
  WholeMesh    *mesh     = s->mesh;
  MeshMetadata *metadata = s->metadata;
  PetscInt      facts[]  = {mesh->dim, s->space, mesh->periodicity.nlinks};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(facts, 3, MPIU_INT, 0, comm));
  mesh->dim          = facts[0];
  s->space           = facts[1];
  metadata->periodic = (PetscBool)(facts[2] > 0);
  metadata->ordered  = PETSC_TRUE;
  memcpy(metadata->notes, mesh->notes, sizeof(metadata->notes));
  PetscCallMPI(MPI_Bcast(metadata->notes, NOTES_SIZE, MPI_CHAR, 0, comm));
  PetscCallMPI(MPI_Bcast(metadata->offset, 3, MPIU_REAL, 0, comm));
  if (!mesh->regions.used) PetscCall(MeasureGroups(mesh)); /* sizes choose among groups, so local refinement keeps the old ones */
  metadata->periodicity = mesh->periodicity;
  mesh->periodicity     = (Periodicity){0};
  metadata->regions     = mesh->regions;
  mesh->regions         = NoRegions();
  PetscCall(RegionsBroadcast(comm, &metadata->regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The records follow their points. */
static PetscErrorCode Migrate(DM *dm, MeshMetadata *metadata)
{
  PetscPartitioner partitioner;
  PetscSF          migration = NULL;
  MPI_Datatype     unit;
  PetscInt         npoints;
  Record          *moved;
  DM               distributed;

  PetscFunctionBegin;
  PetscCall(DMPlexGetPartitioner(*dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(PetscPartitionerSetFromOptions(partitioner));
  PetscCall(DMPlexDistribute(*dm, 0, &migration, &distributed));
  if (!distributed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDestroy(dm));
  *dm = distributed;
  PetscCall(DMPlexGetChart(*dm, NULL, &npoints));
  PetscCall(CallocHuge(npoints, &moved));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Record) / sizeof(PetscInt), MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(migration, unit, metadata->record, moved, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(migration, unit, metadata->record, moved, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&migration));
  PetscCallMPI(MPI_Type_free(&unit));
  FreeHuge(metadata->record);
  metadata->record = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshDistribute(MPI_Comm comm, WholeMesh *mesh, DM *dm)
{
  Serial s = {.mesh = mesh};

  PetscFunctionBegin;
  PetscCall(MeshMetadataCreate(&s.metadata));
  PetscCall(NumberPoints(&s));
  if (mesh->ncells) FindSpace(&s);
  PetscCall(Broadcast(comm, &s));
  PetscCall(OrderCells(&s));
  PetscCall(DMPlexCreate(comm, &s.dm));
  PetscCall(DMSetDimension(s.dm, mesh->dim));
  PetscCall(SetCones(&s));
  PetscCall(SetCellTypes(&s));
  PetscCall(DMPlexStratify(s.dm));
  PetscCall(SetCoordinates(&s));
  FreeHuge(s.order);
  FreeHuge(s.shape);
  FreeHuge(s.point);
  WholeMeshReset(mesh);
  PetscCall(Migrate(&s.dm, s.metadata));
  PetscCall(MeshMetadataAttach(s.dm, s.metadata));
  *dm = s.dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
