/*
  Builds a DMPlex of cells and vertices from a whole mesh on rank 0, and distributes it. The cells are sorted along a Z curve
  (Morton order), so that equal runs of them are compact parts and no graph partitioner is needed.
*/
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
  CellList      *list;
  MeshMetadata  *metadata;
  PetscInt       nvertices;
  PetscInt      *order; /* the cells along the curve */
  unsigned char *shape; /* of each cell, where a walk along that curve finds it in the cache */
  PetscInt      *point; /* of each node; 0 for an isolated one */
  DM             dm;
} SerialPlex;

static PetscErrorCode NumberPoints(SerialPlex *s)
{
  const CellList *list     = s->list;
  MeshMetadata   *metadata = s->metadata;
  PetscInt       *master;

  PetscFunctionBegin;
  PetscCall(CallocHuge(list->nnodes, &s->point));
  PetscCall(CallocHuge(list->nnodes, &master));
  PetscCall(CallocHuge(list->ncells + list->nnodes, &metadata->record));
  PeriodicityListMasters(&list->periodicity, list->nnodes, master);
  CellListMarkCorners(list, s->point);
  for (PetscInt i = 0; i < list->nnodes; i++) {
    const PetscReal *x = CellListPoint(list, i);

    if (s->point[i]) {
      s->point[i]                   = list->ncells + s->nvertices++;
      metadata->record[s->point[i]] = (PointRecord){.place = i, .master = master[i]};
      continue;
    }
    PetscCall(ReserveHuge(metadata->nisolated + 1, &metadata->isolated));
    metadata->isolated[metadata->nisolated++] = (IsolatedNode){i, {x[0], x[1], x[2]}};
  }
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh in a plane z = constant has two coordinates, and one on a line along x has one. */
static void FindSpace(SerialPlex *s)
{
  const CellList *list = s->list;
  PetscReal low[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, high[3] = {PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL};

  for (PetscInt i = 0; i < list->nnodes; i++)
    for (int d = 0; s->point[i] && d < 3; d++) {
      low[d]  = PetscMin(low[d], CellListPoint(list, i)[d]);
      high[d] = PetscMax(high[d], CellListPoint(list, i)[d]);
    }
  s->list->dim = SpaceDimension(list->cellDim, low, high);
  for (PetscInt d = list->dim; d < 3; d++) s->metadata->offset[d] = low[d];
}

static PetscErrorCode OrderCells(SerialPlex *s)
{
  const CellList *list = s->list;
  PetscInt       *first;

  PetscFunctionBegin;
  PetscCall(CallocHuge(list->ncells, &first));
  PetscCall(CallocHuge(list->ncells, &s->order));
  PetscCall(CallocHuge(list->ncells, &s->shape));
  for (PetscInt c = 0; c < list->ncells; c++) {
    s->shape[c] = (unsigned char)CellListShape(list, c);
    first[c]    = CellListNodes(list, c)[0];
    s->order[c] = c;
  }
  PetscCall(SortAlongZCurve(list->dim, list->x, 3, list->ncells, first, s->order));
  FreeHuge(first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc expects a cell that fills its space to be positively oriented. */
static Cell GetOrientedCell(const CellList *list, PetscInt c)
{
  const Cell       cell  = CellListGetCell(list, c);
  const ShapeInfo *shape = &shapes[cell.shape];
  Child            image = {.shape = cell.shape};
  Cell             result;

  if (list->dim > shape->dim || !CellIsMirrored(cell.shape, cell.corner, list->x)) return cell;
  for (int a = 0; a < shape->ncorners; a++) image.mask[a] = (unsigned char)(1 << shape->mirror[a]);
  result = CellCreateChild(&cell, &image);
  for (int a = 0; a < shape->ncorners; a++) result.corner[a] = cell.corner[shape->mirror[a]];
  return result;
}

static PetscErrorCode SetCones(SerialPlex *s)
{
  const CellList *list = s->list;

  PetscFunctionBegin;
  PetscCall(DMPlexSetChart(s->dm, 0, list->ncells + s->nvertices));
  for (PetscInt c = 0; c < list->ncells; c++) PetscCall(DMPlexSetConeSize(s->dm, c, shapes[s->shape[s->order[c]]].ncorners));
  PetscCall(DMSetUp(s->dm));
  for (PetscInt c = 0; c < list->ncells; c++) {
    const PetscInt ahead  = s->order[PetscMin(c + AHEAD, list->ncells - 1)];
    Cell           cell   = GetOrientedCell(list, s->order[c]);
    PointRecord   *record = &s->metadata->record[c];

    __builtin_prefetch(CellListNodes(list, ahead));
    __builtin_prefetch(&list->region[ahead]);
    *record = (PointRecord){.place = s->order[c], .region = cell.region.cell};
    memcpy(record->faceRegion, cell.region.face, sizeof(cell.region.face));
    for (int a = 0; a < shapes[cell.shape].ncorners; a++) cell.corner[a] = s->point[cell.corner[a]];
    PetscCall(DMPlexInvertCell(polytopes[cell.shape], cell.corner));
    PetscCall(DMPlexSetCone(s->dm, c, cell.corner));
  }
  PetscCall(DMPlexSymmetrize(s->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whole strata at once, since a label takes single points slowly. PETSc would also guess another kind of prism. */
static PetscErrorCode SetCellTypes(const SerialPlex *s)
{
  const CellList *list = s->list;
  PetscInt       *points;
  DMLabel         label;
  IS              stratum;

  PetscFunctionBegin;
  PetscCall(DMCreateLabel(s->dm, "celltype"));
  PetscCall(DMPlexGetCellTypeLabel(s->dm, &label));
  PetscCall(CallocHuge(list->ncells + s->nvertices, &points));
  for (int shape = 0; shape < SHAPES; shape++) {
    PetscInt n = 0;

    for (PetscInt v = 0; shape == FRACMG_POINT && v < s->nvertices; v++) points[n++] = list->ncells + v;
    for (PetscInt c = 0; shapes[shape].dim == list->cellDim && c < list->ncells; c++)
      if (s->shape[s->order[c]] == shape) points[n++] = c;
    if (n == 0) continue;
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, points, PETSC_COPY_VALUES, &stratum));
    PetscCall(DMLabelSetStratumIS(label, polytopes[shape], stratum));
    PetscCall(ISDestroy(&stratum));
  }
  FreeHuge(points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoordinates(const SerialPlex *s)
{
  const CellList *list = s->list;
  PetscReal      *x, *next;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)s->nvertices * list->dim, &x));
  next = x;
  for (PetscInt i = 0; i < list->nnodes; i++)
    for (PetscInt d = 0; s->point[i] && d < list->dim; d++) *next++ = CellListPoint(list, i)[d];
  PetscCall(DMPlexBuildCoordinatesFromCellList(s->dm, list->dim, x));
  FreeHuge(x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureGroups(CellList *list)
{
  PetscInt *counts;

  PetscFunctionBegin;
  PetscCall(CallocHuge(RegionsCount(&list->regions), &counts));
  for (PetscInt c = 0; c < list->ncells; c++) {
    counts[list->region[c].cell]++;
    for (int f = 0; f < MAX_FACES; f++)
      if (list->region[c].face[f] > 0) counts[list->region[c].face[f]]++;
  }
  PetscCall(RegionsMeasure(&list->regions, counts));
  FreeHuge(counts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What every rank needs to know of the whole. */
static PetscErrorCode Broadcast(MPI_Comm comm, SerialPlex *s)
{
  CellList     *list     = s->list;
  MeshMetadata *metadata = s->metadata;
  PetscInt      sizes[]  = {list->cellDim, list->dim, list->periodicity.nlinks};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(sizes, 3, MPIU_INT, 0, comm));
  list->cellDim      = sizes[0];
  list->dim          = sizes[1];
  metadata->periodic = (PetscBool)(sizes[2] > 0);
  metadata->ordered  = PETSC_TRUE;
  memcpy(metadata->notes, list->notes, sizeof(metadata->notes));
  PetscCallMPI(MPI_Bcast(metadata->notes, NOTES_SIZE, MPI_CHAR, 0, comm));
  PetscCallMPI(MPI_Bcast(metadata->offset, 3, MPIU_REAL, 0, comm));
  if (!list->regions.used) PetscCall(MeasureGroups(list)); /* sizes choose among groups, so local refinement keeps the old ones */
  PetscCallMPI(MPI_Bcast(&list->periodicity.periods, (int)sizeof(Periods), MPI_BYTE, 0, comm));
  metadata->periodicity = list->periodicity;
  list->periodicity     = (Periodicity){0};
  metadata->regions     = list->regions;
  list->regions         = RegionsEmpty();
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
  PointRecord     *moved;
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
  PetscCallMPI(MPI_Type_contiguous(sizeof(PointRecord) / sizeof(PetscInt), MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(migration, unit, metadata->record, moved, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(migration, unit, metadata->record, moved, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&migration));
  PetscCallMPI(MPI_Type_free(&unit));
  FreeHuge(metadata->record);
  metadata->record = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListDistribute(MPI_Comm comm, CellList *list, DM *dm)
{
  SerialPlex s = {.list = list};

  PetscFunctionBegin;
  PetscCall(MeshMetadataCreate(&s.metadata));
  PetscCall(NumberPoints(&s));
  if (list->ncells) FindSpace(&s);
  PetscCall(Broadcast(comm, &s));
  PetscCall(OrderCells(&s));
  PetscCall(DMPlexCreate(comm, &s.dm));
  PetscCall(DMSetDimension(s.dm, list->cellDim));
  PetscCall(SetCones(&s));
  PetscCall(SetCellTypes(&s));
  PetscCall(DMPlexStratify(s.dm));
  PetscCall(SetCoordinates(&s));
  FreeHuge(s.order);
  FreeHuge(s.shape);
  FreeHuge(s.point);
  CellListReset(list);
  PetscCall(Migrate(&s.dm, s.metadata));
  PetscCall(MeshMetadataAttach(s.dm, s.metadata));
  *dm = s.dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
