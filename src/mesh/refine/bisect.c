/* Local refinement. PETSc's own needs every edge first, and loses periodic links and the groups of faces. */
#include "core/sys/memory.h"
#include "core/sys/vector3.h"
#include "mesh/refine/refine.h"

typedef struct {
  WholeMesh *mesh;
  PetscInt   nold;
  Keys       split; /* the edges to halve, by their ends; each one's number is that of its midpoint among the new nodes */
  PetscInt   ncells;
  Cell      *cell;
  PetscInt  *times; /* that each of those is still to be bisected */
} Bisection;

/* Edge e runs from corner e to the next. */
static int CountEdges(const Cell *cell)
{
  return cell->shape == FRACMG_TRIANGLE ? 3 : 1;
}

/* The ends of an edge, as a key. */
static const PetscInt *Sorted(PetscInt ends[2])
{
  KeySort(2, ends);
  return ends;
}

/* The new node on an edge, or -1. */
static PetscInt Midpoint(const Bisection *b, PetscInt from, PetscInt to)
{
  const PetscInt number = KeysFind(&b->split, Sorted((PetscInt[]){from, to}));

  return number < 0 ? -1 : b->nold + number;
}

static PetscErrorCode Split(Bisection *b, PetscInt from, PetscInt to)
{
  return KeysAdd(&b->split, Sorted((PetscInt[]){from, to}), &(PetscInt){0});
}

/* Of all edges, or only of those that are split; or -1. Among equals it is the one with the lowest ends. */
static int LongestEdge(const Bisection *b, const Cell *cell, PetscBool split)
{
  PetscReal longest = -1;
  PetscInt  best[2] = {0, 0};
  int       edge    = -1;

  for (int e = 0; e < CountEdges(cell); e++) {
    PetscInt  ends[] = {cell->corner[e], cell->corner[(e + 1) % 3]};
    PetscReal length;
    PetscBool higher;

    KeySort(2, ends);
    if (split && KeysFind(&b->split, ends) < 0) continue;
    length = SquaredDistance(WholeMeshNode(b->mesh, ends[0]), WholeMeshNode(b->mesh, ends[1]));
    higher = (PetscBool)(ends[0] != best[0] ? ends[0] > best[0] : ends[1] > best[1]);
    if (length < longest || (length == longest && higher)) continue;
    longest = length;
    edge    = e;
    memcpy(best, ends, sizeof(ends));
  }
  return edge;
}

static PetscErrorCode SplitLongest(Bisection *b, const Cell *cell)
{
  const int e = LongestEdge(b, cell, PETSC_FALSE);

  return Split(b, cell->corner[e], cell->corner[(e + 1) % 3]);
}

/* A cell with any split edge has its longest split, and so has the twin of a split edge. */
static PetscErrorCode Spread(Bisection *b)
{
  const WholeMesh   *mesh        = b->mesh;
  const Periodicity *periodicity = &mesh->periodicity;

  PetscFunctionBegin;
  for (PetscInt before = 0; before < b->split.n;) {
    before = b->split.n;
    for (const Cell *cell = mesh->cell; cell < mesh->cell + mesh->ncells; cell++)
      if (LongestEdge(b, cell, PETSC_TRUE) >= 0) PetscCall(SplitLongest(b, cell));
    for (PetscInt i = 0; mesh->dim == 2 && i < 2 * periodicity->npairs; i++) {
      const PetscInt *own = periodicity->pairs[i / 2].corner[i % 2], *other = periodicity->pairs[i / 2].corner[1 - i % 2];

      if (Midpoint(b, own[0], own[1]) >= 0) PetscCall(Split(b, other[0], other[1]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMidpoints(Bisection *b)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < b->split.n; i++) {
    const PetscReal *from = WholeMeshNode(b->mesh, KeyAt(&b->split, i)[0]), *to = WholeMeshNode(b->mesh, KeyAt(&b->split, i)[1]);

    PetscCall(WholeMeshAddNode(b->mesh, (PetscReal[]){(from[0] + to[0]) / 2, (from[1] + to[1]) / 2, (from[2] + to[2]) / 2}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a cell, or else the parts of its halves. Each half moves one end of the edge to the midpoint. */
static PetscErrorCode AddParts(Bisection *b, const Cell *cell, PetscInt times)
{
  const int e = LongestEdge(b, cell, PETSC_TRUE), ends[] = {e, (e + 1) % 3};

  PetscFunctionBegin;
  if (e < 0) {
    PetscCall(ReserveHuge(b->ncells + 1, &b->cell));
    PetscCall(ReserveHuge(b->ncells + 1, &b->times));
    b->times[b->ncells]  = times;
    b->cell[b->ncells++] = *cell;
  }
  for (int side = 0; e >= 0 && side < 2; side++) {
    Child child = {cell->shape, {1, 2, 4}};
    Cell  half;

    child.mask[ends[side]] = (unsigned char)(1 << ends[0] | 1 << ends[1]);
    half                   = CellPart(cell, &child);
    memcpy(half.corner, cell->corner, sizeof(half.corner));
    half.corner[ends[side]] = Midpoint(b, cell->corner[ends[0]], cell->corner[ends[1]]);
    PetscCall(AddParts(b, &half, times - 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitPeriodicFaces(Bisection *b)
{
  Periodicity *periodicity = &b->mesh->periodicity;

  PetscFunctionBegin;
  for (PetscInt t = 0, n = b->mesh->dim == 2 ? periodicity->npairs : 0; t < n; t++) {
    PeriodicFaces second = periodicity->pairs[t];
    PetscInt      middle[2];

    for (int side = 0; side < 2; side++) middle[side] = Midpoint(b, second.corner[side][0], second.corner[side][1]);
    if (middle[0] < 0) continue;
    for (int side = 0; side < 2; side++) periodicity->pairs[t].corner[side][1] = second.corner[side][0] = middle[side];
    PetscCall(ReserveHuge(periodicity->npairs + 1, &periodicity->pairs));
    periodicity->pairs[periodicity->npairs++] = second;
    PetscCall(WholeMeshAddLink(b->mesh, middle[0], middle[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Bisect(Bisection *b, const PetscInt times[])
{
  WholeMesh *mesh = b->mesh;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->ncells; c++)
    if (times[c] > 0) PetscCall(SplitLongest(b, &mesh->cell[c]));
  PetscCall(Spread(b));
  PetscCall(AddMidpoints(b));
  for (PetscInt c = 0; c < mesh->ncells; c++) PetscCall(AddParts(b, &mesh->cell[c], times[c]));
  PetscCall(SplitPeriodicFaces(b));
  FreeHuge(mesh->cell);
  mesh->cell   = b->cell;
  mesh->ncells = b->ncells;
  b->cell      = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshBisect(WholeMesh *mesh, const PetscInt times[])
{
  Bisection      b      = {mesh, mesh->nnodes, .split.width = 2};
  PetscErrorCode status = Bisect(&b, times);

  if (!status && b.split.n > 0) status = WholeMeshBisect(mesh, b.times);
  KeysReset(&b.split);
  FreeHuge(b.cell);
  FreeHuge(b.times);
  return status;
}
