/*
  Local refinement of triangles and segments by longest-edge bisection (Rivara). A cell is first cut through its longest edge, so no
  angle ever falls below half the smallest of the first mesh.
*/
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "mesh/refine/refine.h"

typedef struct {
  CellList *list;
  PetscInt  nold;
  Keys      split;  /* the edges to halve, by their ends; each one's number is that of its midpoint among the new nodes */
  CellList  coarse; /* the cells before */
  PetscInt *times;  /* that each new cell is still to be bisected */
} Bisection;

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

/* Of all edges, or only of the split ones; or -1. Edge e runs from corner e to the next. A tie goes to the lowest ends. */
static int LongestEdge(const Bisection *b, const PetscInt corners[], PetscBool split)
{
  PetscReal longest = -1;
  PetscInt  best[2] = {0, 0};
  int       edge    = -1;

  for (int e = 0; e < (b->list->cellDim == 2 ? 3 : 1); e++) {
    PetscInt  ends[] = {corners[e], corners[(e + 1) % 3]};
    PetscReal length;
    PetscBool higher;

    KeySort(2, ends);
    if (split && KeysFind(&b->split, ends) < 0) continue;
    length = SquaredDistance(CellListPoint(b->list, ends[0]), CellListPoint(b->list, ends[1]));
    higher = (PetscBool)(ends[0] != best[0] ? ends[0] > best[0] : ends[1] > best[1]);
    if (length < longest || (length == longest && higher)) continue;
    longest = length;
    edge    = e;
    memcpy(best, ends, sizeof(ends));
  }
  return edge;
}

static PetscErrorCode SplitLongest(Bisection *b, const PetscInt corners[])
{
  const int e = LongestEdge(b, corners, PETSC_FALSE);

  return Split(b, corners[e], corners[(e + 1) % 3]);
}

/* The conforming closure: a cell with any split edge has its longest split, and so has the periodic image of a split edge. */
static PetscErrorCode Close(Bisection *b)
{
  const CellList    *list        = b->list;
  const Periodicity *periodicity = &list->periodicity;

  PetscFunctionBegin;
  for (PetscInt before = 0; before < b->split.n;) {
    before = b->split.n;
    for (PetscInt c = 0; c < b->coarse.ncells; c++)
      if (LongestEdge(b, CellListNodes(&b->coarse, c), PETSC_TRUE) >= 0) PetscCall(SplitLongest(b, CellListNodes(&b->coarse, c)));
    for (PetscInt i = 0; list->cellDim == 2 && i < 2 * periodicity->npairs; i++) {
      const PetscInt *own = periodicity->pairs[i / 2].corner[i % 2], *other = periodicity->pairs[i / 2].corner[1 - i % 2];

      if (Midpoint(b, own[0], own[1]) >= 0) PetscCall(Split(b, other[0], other[1]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a cell, or else the children of its halves. Each half moves one end of the edge to the midpoint. */
static PetscErrorCode AddChildren(Bisection *b, const Cell *cell, PetscInt times)
{
  const int e = LongestEdge(b, cell->corner, PETSC_TRUE), ends[] = {e, (e + 1) % 3};

  PetscFunctionBegin;
  if (e < 0) {
    PetscCall(CellListAddCell(b->list, cell));
    PetscCall(ReserveHuge(b->list->ncells, &b->times));
    b->times[b->list->ncells - 1] = times;
  }
  for (int side = 0; e >= 0 && side < 2; side++) {
    Child child = {cell->shape, {1, 2, 4}};
    Cell  half;

    child.mask[ends[side]] = (unsigned char)(1 << ends[0] | 1 << ends[1]);
    half                   = CellCreateChild(cell, &child);
    memcpy(half.corner, cell->corner, sizeof(half.corner));
    half.corner[ends[side]] = Midpoint(b, cell->corner[ends[0]], cell->corner[ends[1]]);
    PetscCall(AddChildren(b, &half, times - 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitPeriodicFaces(Bisection *b)
{
  Periodicity *periodicity = &b->list->periodicity;

  PetscFunctionBegin;
  for (PetscInt t = 0, n = b->list->cellDim == 2 ? periodicity->npairs : 0; t < n; t++) {
    PeriodicFaces second = periodicity->pairs[t];
    PetscInt      middle[2];

    for (int side = 0; side < 2; side++) middle[side] = Midpoint(b, second.corner[side][0], second.corner[side][1]);
    if (middle[0] < 0) continue;
    for (int side = 0; side < 2; side++) periodicity->pairs[t].corner[side][1] = second.corner[side][0] = middle[side];
    PetscCall(ReserveHuge(periodicity->npairs + 1, &periodicity->pairs));
    periodicity->pairs[periodicity->npairs++] = second;
    PetscCall(CellListAddLink(b->list, middle[0], middle[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MoveMidpoint(const Bisection *b, const PetscInt ends[2], PetscReal fraction)
{
  const PetscReal *from = CellListPoint(b->list, ends[0]), *to = CellListPoint(b->list, ends[1]);
  PetscReal       *x = CellListPoint(b->list, Midpoint(b, ends[0], ends[1]));

  for (int d = 0; d < 3; d++) x[d] = from[d] + fraction * (to[d] - from[d]);
}

static PetscErrorCode Bisect(Bisection *b, const PetscInt times[], const PetscReal at[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < b->coarse.ncells; c++)
    if (times[c] > 0) PetscCall(SplitLongest(b, CellListNodes(&b->coarse, c)));
  PetscCall(Close(b));
  for (PetscInt i = 0; i < b->split.n; i++) {
    const PetscReal *from = CellListPoint(b->list, KeyAt(&b->split, i)[0]), *to = CellListPoint(b->list, KeyAt(&b->split, i)[1]);

    PetscCall(CellListAddNode(b->list, (PetscReal[]){(from[0] + to[0]) / 2, (from[1] + to[1]) / 2, (from[2] + to[2]) / 2}));
  }
  for (PetscInt c = 0; c < b->coarse.ncells; c++) {
    const Cell cell = CellListGetCell(&b->coarse, c);

    if (at && at[c] > 0 && times[c] > 0) MoveMidpoint(b, cell.corner, at[c]);
    PetscCall(AddChildren(b, &cell, times[c]));
  }
  PetscCall(SplitPeriodicFaces(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListBisect(CellList *list, const PetscInt times[], const PetscReal at[])
{
  Bisection      b      = {list, list->nnodes, .split.width = 2, .coarse = CellListTakeCells(list)};
  PetscErrorCode status = Bisect(&b, times, at);

  CellListReset(&b.coarse);
  if (!status && b.split.n > 0) status = CellListBisect(list, b.times, NULL);
  KeysReset(&b.split);
  FreeHuge(b.times);
  return status;
}
