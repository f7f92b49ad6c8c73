/* The boundary of listed cells, from their corners alone. DMPlexInterpolate() takes ten times as long as our assembly. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/corners.h"
#include "fem/nodes/nodes.h"

/* A face is known by its three lowest corners. Where it has fewer, the last is repeated. */
typedef struct {
  PetscInt corner[3];
} Facet;

static inline void Order(PetscInt *low, PetscInt *high)
{
  const PetscInt a = *low, b = *high;

  *low  = PetscMin(a, b);
  *high = PetscMax(a, b);
}

/* With the nodes' own numbers, or others. */
static inline Facet FacetOf(const Face *face, const PetscInt cell[], const PetscInt numbers[])
{
  const int n    = shapes[face->shape].ncorners;
  PetscInt  c[4] = {0};

  for (int a = 0; a < n; a++) c[a] = numbers ? numbers[cell[face->corner[a]]] : cell[face->corner[a]];
  if (n == 1) return (Facet){{c[0], c[0], c[0]}};
  Order(&c[0], &c[1]);
  if (n == 2) return (Facet){{c[0], c[1], c[1]}};
  for (int a = 2; a < n; a++)
    for (int b = a; b > 0; b--) Order(&c[b - 1], &c[b]);
  return (Facet){{c[0], c[1], c[2]}};
}

/* A face without its first corner. Its index is its cell's times MAX_FACES, plus its own in the cell. */
typedef struct {
  PetscInt second, third, index;
} Blade;

/* All cells' faces, grouped by their first corner. */
typedef struct {
  PetscInt *start, longest;
  Blade    *blade;
} Fans;

/* Counts the faces, or with room for them lists them. */
static void FansFill(const Mesh *mesh, Fans *fans)
{
  PetscInt index = 0;

  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++, index += MAX_FACES)
      for (int f = 0; f < shapes[cells->shape].nfaces; f++) {
        const Facet facet = FacetOf(&shapes[cells->shape].face[f], CellNodes(cells, c), NULL);

        if (!fans->blade) fans->start[facet.corner[0] + 2]++;
        else fans->blade[fans->start[facet.corner[0] + 1]++] = (Blade){facet.corner[1], facet.corner[2], index + f};
      }
}

static PetscErrorCode FansCreate(const Mesh *mesh, Fans *fans)
{
  PetscFunctionBegin;
  *fans = (Fans){0};
  PetscCall(CallocHuge(mesh->nnodes + 2, &fans->start));
  FansFill(mesh, fans);
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    fans->longest = PetscMax(fans->longest, fans->start[i + 2]);
    fans->start[i + 2] += fans->start[i + 1];
  }
  PetscCall(CallocHuge(fans->start[mesh->nnodes + 1], &fans->blade));
  FansFill(mesh, fans);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks a fan's repeated faces. Those with one second corner form a chain, whose links count from 1. latest[] is left at 0. */
static void MarkRepeats(PetscInt n, const Blade blade[], PetscInt latest[], PetscInt earlier[], PetscBool repeated[])
{
  for (PetscInt f = 0; f < n; f++) {
    PetscInt link = earlier[f] = latest[blade[f].second];

    while (link > 0 && blade[link - 1].third != blade[f].third) link = earlier[link - 1];
    repeated[f] = (PetscBool)(link > 0);
    if (link > 0) repeated[link - 1] = PETSC_TRUE;
    else latest[blade[f].second] = f + 1;
  }
  for (PetscInt f = 0; f < n; f++) latest[blade[f].second] = 0;
}

/* The indices of the faces with one cell on this rank. */
static PetscErrorCode ListSingles(const Mesh *mesh, PetscInt *count, PetscInt *singles[])
{
  Fans       fans;
  PetscInt  *latest, *earlier;
  PetscBool *repeated;

  PetscFunctionBegin;
  PetscCall(FansCreate(mesh, &fans));
  PetscCall(CallocHuge(fans.start[mesh->nnodes], singles));
  PetscCall(PetscCalloc3(mesh->nnodes, &latest, fans.longest, &earlier, fans.longest, &repeated));
  *count = 0;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    const PetscInt n     = fans.start[i + 1] - fans.start[i];
    const Blade   *blade = fans.blade + fans.start[i];

    MarkRepeats(n, blade, latest, earlier, repeated);
    for (PetscInt f = 0; f < n; f++)
      if (!repeated[f]) (*singles)[(*count)++] = blade[f].index;
  }
  PetscCall(PetscFree3(latest, earlier, repeated));
  FreeHuge(fans.start);
  FreeHuge(fans.blade);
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
    Facet        facet;

    while (c >= cells->n) c -= cells++->n;
    facet = FacetOf(&shapes[cells->shape].face[indices[f] % MAX_FACES], CellNodes(cells, c), global);
    for (int a = 0; a < 3; a++) corners[a][f] = facet.corner[a];
  }
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many ranks list each face. They meet at the owner of its first corner. */
static PetscErrorCode CountRanks(const Mesh *mesh, PetscInt n, PetscInt *corners[3], PetscInt ranks[])
{
  const PetscInt *degree;
  PetscInt        total = 0, *rest[2], *counts;
  PetscSF         meeting;

  PetscFunctionBegin;
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, corners[0], &meeting));
  PetscCall(PetscSFComputeDegreeBegin(meeting, &degree));
  PetscCall(PetscSFComputeDegreeEnd(meeting, &degree));
  for (PetscInt i = 0; i < mesh->nowned; i++) total += degree[i];
  PetscCall(PetscCalloc3(total, &rest[0], total, &rest[1], total, &counts));
  for (int a = 0; a < 2; a++) {
    PetscCall(PetscSFGatherBegin(meeting, MPIU_INT, corners[a + 1], rest[a]));
    PetscCall(PetscSFGatherEnd(meeting, MPIU_INT, corners[a + 1], rest[a]));
  }
  for (PetscInt i = 0, first = 0; i < mesh->nowned; first += degree[i++])
    for (PetscInt f = first; f < first + degree[i]; f++)
      for (PetscInt g = first; g < first + degree[i]; g++) counts[f] += rest[0][f] == rest[0][g] && rest[1][f] == rest[1][g];
  PetscCall(PetscSFScatterBegin(meeting, MPIU_INT, counts, ranks));
  PetscCall(PetscSFScatterEnd(meeting, MPIU_INT, counts, ranks));
  PetscCall(PetscFree3(rest[0], rest[1], counts));
  PetscCall(PetscSFDestroy(&meeting));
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
