/*
  Finds the boundary of listed cells, from their corners alone: the faces that only one cell has. A counting sort groups a rank's
  faces by their lowest corner, and those that are single there are compared at that corner's owner. DMPlexInterpolate() takes ten
  times as long as our assembly.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

/* A face is known by its three lowest corners. Where it has fewer, the last is repeated. */
typedef struct {
  PetscInt corner[3];
} FaceCorners;

static inline void Order(PetscInt *low, PetscInt *high)
{
  const PetscInt a = *low, b = *high;

  *low  = PetscMin(a, b);
  *high = PetscMax(a, b);
}

/* With the nodes' own numbers, or others. */
static inline FaceCorners SortCorners(const Face *face, const PetscInt cell[], const PetscInt numbers[])
{
  const int n    = shapes[face->shape].ncorners;
  PetscInt  c[4] = {0};

  for (int a = 0; a < n; a++) c[a] = numbers ? numbers[cell[face->corner[a]]] : cell[face->corner[a]];
  if (n == 1) return (FaceCorners){{c[0], c[0], c[0]}};
  Order(&c[0], &c[1]);
  if (n == 2) return (FaceCorners){{c[0], c[1], c[1]}};
  for (int a = 2; a < n; a++)
    for (int b = a; b > 0; b--) Order(&c[b - 1], &c[b]);
  return (FaceCorners){{c[0], c[1], c[2]}};
}

/* A face without its first corner. Its index is its cell's times MAX_FACES, plus its own in the cell. */
typedef struct {
  PetscInt second, third, index;
} BucketFace;

/* All cells' faces, grouped by their first corner. */
typedef struct {
  PetscInt   *start;
  BucketFace *face;
} FaceBuckets;

/* Counts the faces, or with room for them lists them. */
static void FillBuckets(const Mesh *mesh, FaceBuckets *buckets)
{
  PetscInt index = 0;

  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++, index += MAX_FACES)
      for (int f = 0; f < shapes[cells->shape].nfaces; f++) {
        const FaceCorners sorted = SortCorners(&shapes[cells->shape].face[f], CellNodes(cells, c), NULL);

        if (!buckets->face) buckets->start[sorted.corner[0] + 2]++;
        else buckets->face[buckets->start[sorted.corner[0] + 1]++] = (BucketFace){sorted.corner[1], sorted.corner[2], index + f};
      }
}

/* Marks a bucket's repeated faces. Those with one second corner form a chain, whose links count from 1. latest[] is left at 0. */
static void MarkRepeats(PetscInt n, const BucketFace face[], PetscInt latest[], PetscInt earlier[], PetscBool repeated[])
{
  for (PetscInt f = 0; f < n; f++) {
    PetscInt link = earlier[f] = latest[face[f].second];

    while (link > 0 && face[link - 1].third != face[f].third) link = earlier[link - 1];
    repeated[f] = (PetscBool)(link > 0);
    if (link > 0) repeated[link - 1] = PETSC_TRUE;
    else latest[face[f].second] = f + 1;
  }
  for (PetscInt f = 0; f < n; f++) latest[face[f].second] = 0;
}

/* The indices of the faces with one cell on this rank. */
static PetscErrorCode ListSingles(const Mesh *mesh, PetscInt *count, PetscInt *singles[])
{
  FaceBuckets buckets = {0};
  PetscInt    longest = 0, *latest, *earlier;
  PetscBool  *repeated;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes + 2, &buckets.start));
  FillBuckets(mesh, &buckets);
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    longest = PetscMax(longest, buckets.start[i + 2]);
    buckets.start[i + 2] += buckets.start[i + 1];
  }
  PetscCall(CallocHuge(buckets.start[mesh->nnodes + 1], &buckets.face));
  FillBuckets(mesh, &buckets);
  PetscCall(CallocHuge(buckets.start[mesh->nnodes], singles));
  PetscCall(PetscCalloc3(mesh->nnodes, &latest, longest, &earlier, longest, &repeated));
  *count = 0;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    const PetscInt    n    = buckets.start[i + 1] - buckets.start[i];
    const BucketFace *face = buckets.face + buckets.start[i];

    MarkRepeats(n, face, latest, earlier, repeated);
    for (PetscInt f = 0; f < n; f++)
      if (!repeated[f]) (*singles)[(*count)++] = face[f].index;
  }
  PetscCall(PetscFree3(latest, earlier, repeated));
  FreeHuge(buckets.start);
  FreeHuge(buckets.face);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corner a of each face in global numbers, ascending in a. */
static PetscErrorCode NumberGlobally(const Mesh *mesh, PetscInt n, const PetscInt indices[], PetscInt *corners[3])
{
  PetscInt *global, first;

  PetscFunctionBegin;
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  PetscCall(CallocHuge(mesh->nnodes, &global));
  for (PetscInt i = 0; i < mesh->nowned; i++) global[i] = first + i;
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, global, global + mesh->nowned));
  for (PetscInt f = 0; f < n; f++) {
    const Cells *cells = mesh->cells;
    PetscInt     c     = indices[f] / MAX_FACES;
    FaceCorners  sorted;

    while (c >= cells->n) c -= cells++->n;
    sorted = SortCorners(&shapes[cells->shape].face[indices[f] % MAX_FACES], CellNodes(cells, c), global);
    for (int a = 0; a < 3; a++) corners[a][f] = sorted.corner[a];
  }
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many ranks list each face. The owner of its first corner counts them. */
static PetscErrorCode CountRanks(const Mesh *mesh, PetscInt n, PetscInt *corners[3], PetscInt ranks[])
{
  const PetscInt *degree;
  PetscInt        total = 0, *rest[2], *counts;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, corners[0], &sf));
  PetscCall(PetscSFComputeDegreeBegin(sf, &degree));
  PetscCall(PetscSFComputeDegreeEnd(sf, &degree));
  for (PetscInt i = 0; i < mesh->nowned; i++) total += degree[i];
  PetscCall(PetscCalloc3(total, &rest[0], total, &rest[1], total, &counts));
  for (int a = 0; a < 2; a++) {
    PetscCall(PetscSFGatherBegin(sf, MPIU_INT, corners[a + 1], rest[a]));
    PetscCall(PetscSFGatherEnd(sf, MPIU_INT, corners[a + 1], rest[a]));
  }
  for (PetscInt i = 0, first = 0; i < mesh->nowned; first += degree[i++])
    for (PetscInt f = first; f < first + degree[i]; f++)
      for (PetscInt g = first; g < first + degree[i]; g++) counts[f] += rest[0][f] == rest[0][g] && rest[1][f] == rest[1][g];
  PetscCall(PetscSFScatterBegin(sf, MPIU_INT, counts, ranks));
  PetscCall(PetscSFScatterEnd(sf, MPIU_INT, counts, ranks));
  PetscCall(PetscFree3(rest[0], rest[1], counts));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFindBoundary(const Mesh *mesh, unsigned char *outer[])
{
  const PetscInt ncells = MeshCountCells(mesh);
  PetscInt       n      = 0, *corners[3], *ranks, *singles;

  PetscFunctionBegin;
  CheckAll(ncells < PETSC_MAX_INT / MAX_CORNERS, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A mesh with %" PetscInt_FMT " cells on one rank overflows PetscInt; use more ranks or 64-bit indices", ncells);
  PetscCall(ListSingles(mesh, &n, &singles));
  PetscCall(PetscMalloc4(n, &corners[0], n, &corners[1], n, &corners[2], n, &ranks));
  PetscCall(NumberGlobally(mesh, n, singles, corners));
  PetscCall(CountRanks(mesh, n, corners, ranks));
  PetscCall(CallocHuge(ncells, outer));
  for (PetscInt f = 0; f < n; f++)
    if (ranks[f] == 1) (*outer)[singles[f] / MAX_FACES] |= 1 << singles[f] % MAX_FACES;
  PetscCall(PetscFree4(corners[0], corners[1], corners[2], ranks));
  FreeHuge(singles);
  PetscFunctionReturn(PETSC_SUCCESS);
}
