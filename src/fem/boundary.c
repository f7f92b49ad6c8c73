#include "fem/boundary.h"
#include "support/collective.h"
#include "support/memory.h"

/* A facet's corners in ascending order. Below 3D the last is repeated. */
typedef struct {
  PetscInt corner[3];
} Facet;

static inline void Order(PetscInt *low, PetscInt *high)
{
  const PetscInt a = *low, b = *high;

  *low  = PetscMin(a, b);
  *high = PetscMax(a, b);
}

static inline Facet SortedFacet(PetscInt a, PetscInt b, PetscInt c)
{
  Order(&a, &b);
  Order(&b, &c);
  Order(&a, &b);
  return (Facet){{a, b, c}};
}

/* The facet opposite one corner of a cell. */
static inline Facet FacetOf(PetscInt dim, const PetscInt cell[], PetscInt opposite)
{
  const PetscInt a = cell[opposite == 0], b = dim > 1 ? cell[1 + (opposite <= 1)] : a;

  return SortedFacet(a, b, dim > 2 ? cell[2 + (opposite <= 2)] : PetscMax(a, b));
}

/* All cells' facets, grouped by their first corner, each as its other two. */
typedef struct {
  PetscInt *start, (*rest)[2], longest;
} Fans;

static PetscErrorCode FansCreate(const Mesh *mesh, Fans *fans)
{
  const PetscInt  dim = mesh->dim;
  const PetscInt *end = mesh->cells.node + (size_t)mesh->cells.n * (dim + 1);

  PetscFunctionBegin;
  CheckAll(end - mesh->cells.node < PETSC_MAX_INT, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A mesh with %" PetscInt_FMT " cells on one rank overflows PetscInt; use more ranks or 64-bit indices", mesh->cells.n);
  PetscCall(CallocHuge(mesh->nnodes + 2, &fans->start));
  PetscCall(CallocHuge(end - mesh->cells.node, &fans->rest));
  for (const PetscInt *cell = mesh->cells.node; cell < end; cell += dim + 1)
    for (PetscInt a = 0; a <= dim; a++) fans->start[FacetOf(dim, cell, a).corner[0] + 2]++;
  fans->longest = 0;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    fans->longest = PetscMax(fans->longest, fans->start[i + 2]);
    fans->start[i + 2] += fans->start[i + 1];
  }
  for (const PetscInt *cell = mesh->cells.node; cell < end; cell += dim + 1)
    for (PetscInt a = 0; a <= dim; a++) {
      const Facet facet = FacetOf(dim, cell, a);

      memcpy(fans->rest[fans->start[facet.corner[0] + 1]++], facet.corner + 1, sizeof(*fans->rest));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks a fan's repeated facets. Those with one second corner form a chain, whose links count from 1. latest[] is left at 0. */
static void MarkRepeats(PetscInt n, PetscInt rest[][2], PetscInt latest[], PetscInt earlier[], PetscBool repeated[])
{
  for (PetscInt f = 0; f < n; f++) {
    PetscInt link = earlier[f] = latest[rest[f][0]];

    while (link > 0 && rest[link - 1][1] != rest[f][1]) link = earlier[link - 1];
    repeated[f] = (PetscBool)(link > 0);
    if (link > 0) repeated[link - 1] = PETSC_TRUE;
    else latest[rest[f][0]] = f + 1;
  }
  for (PetscInt f = 0; f < n; f++) latest[rest[f][0]] = 0;
}

/* The facets with one cell on this rank. */
static PetscErrorCode ListSingles(const Mesh *mesh, PetscInt *count, Facet *singles[])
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
    const PetscInt n   = fans.start[i + 1] - fans.start[i];
    PetscInt(*rest)[2] = fans.rest + fans.start[i];

    MarkRepeats(n, rest, latest, earlier, repeated);
    for (PetscInt f = 0; f < n; f++)
      if (!repeated[f]) (*singles)[(*count)++] = (Facet){{i, rest[f][0], rest[f][1]}};
  }
  PetscCall(PetscFree3(latest, earlier, repeated));
  FreeHuge(fans.start);
  FreeHuge(fans.rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corner a of each facet in global numbers, ascending in a. */
static PetscErrorCode NumberGlobally(const Mesh *mesh, PetscInt n, const Facet facets[], PetscInt *corners[3])
{
  PetscInt *global, first;

  PetscFunctionBegin;
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  PetscCall(CallocHuge(mesh->nnodes, &global));
  for (PetscInt i = 0; i < mesh->nowned; i++) global[i] = first + i;
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, global, global + mesh->nowned));
  for (PetscInt f = 0; f < n; f++) {
    PetscInt cell[4] = {0}; /* whose corner 0 lies opposite the facet */

    for (int a = 0; a < 3; a++) cell[a + 1] = global[facets[f].corner[a]];
    for (int a = 0; a < 3; a++) corners[a][f] = FacetOf(mesh->dim, cell, 0).corner[a];
  }
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many ranks list each facet. They meet at the owner of its first corner. */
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

PetscErrorCode MeshListBoundary(const Mesh *mesh, Cells *facets)
{
  PetscInt n = 0, *corners[3], *ranks;
  Facet   *singles;

  PetscFunctionBegin;
  PetscCall(ListSingles(mesh, &n, &singles));
  PetscCall(PetscMalloc4(n, &corners[0], n, &corners[1], n, &corners[2], n, &ranks));
  PetscCall(NumberGlobally(mesh, n, singles, corners));
  PetscCall(CountRanks(mesh, n, corners, ranks));
  *facets = (Cells){.dim = mesh->dim - 1, .ncorners = mesh->dim};
  PetscCall(CallocHuge((size_t)n * mesh->dim, &facets->node));
  for (PetscInt f = 0; f < n; f++)
    if (ranks[f] == 1) memcpy(facets->node + (size_t)mesh->dim * facets->n++, singles[f].corner, mesh->dim * sizeof(*facets->node));
  PetscCall(PetscFree4(corners[0], corners[1], corners[2], ranks));
  FreeHuge(singles);
  PetscFunctionReturn(PETSC_SUCCESS);
}
