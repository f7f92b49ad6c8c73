#include "fem/field/search.h"
#include "core/grid/nearest.h"
#include "core/sys/memory.h"

static PetscBool IsCurved(const CellList *g)
{
  return (PetscBool)(g->dim > g->cellDim);
}

static void GetCorners(const CellList *g, PetscInt c, Corners *cell)
{
  cell->shape = CellListShape(g, c);
  for (int a = 0; a < shapes[cell->shape].ncorners; a++)
    for (int d = 0; d < 3; d++) cell->x[a][d] = d < g->dim ? g->x[3 * (size_t)CellListNodes(g, c)[a] + d] : 0;
}

/* Widens a box by a subtree, whose own it sets. */
static void Enclose(PetscInt n, Branch branch[], Bounds *outer)
{
  Branch *root = branch + n / 2;

  if (n == 0) return;
  root->all = root->own;
  Enclose(n / 2, branch, &root->all);
  Enclose(n - n / 2 - 1, root + 1, &root->all);
  for (int d = 0; d < 3; d++) {
    outer->low[d]  = PetscMin(outer->low[d], root->all.low[d]);
    outer->high[d] = PetscMax(outer->high[d], root->all.high[d]);
  }
}

/* It has the shape of the k-d tree of the cells' centres. */
PetscErrorCode CellTreeCreate(const CellList *g, CellTree *tree)
{
  PetscReal *centres;
  PointTree  points;
  Corners    cell;

  PetscFunctionBegin;
  tree->geometry = g;
  PetscCall(CallocHuge(3 * (size_t)g->ncells, &centres));
  for (size_t i = 0; i < 3 * (size_t)g->ncells; i++) centres[i] = CellListCentre(g, (PetscInt)(i / 3), (PetscInt)(i % 3));
  PetscCall(PointTreeCreate(g->ncells, centres, &points));
  PetscCall(CallocHuge(g->ncells, &tree->branch));
  for (PetscInt i = 0; i < g->ncells; i++) {
    tree->branch[i].cell = points.point[i].number;
    GetCorners(g, tree->branch[i].cell, &cell);
    (void)CellBounds(&cell, IsCurved(g), &tree->branch[i].own);
  }
  Enclose(g->ncells, tree->branch, &(Bounds){0});
  PointTreeReset(&points);
  FreeHuge(centres);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CellTreeReset(CellTree *tree)
{
  FreeHuge(tree->branch);
}

typedef struct {
  const CellList  *geometry;
  const PetscReal *x;
  PetscReal        distance, *point; /* of the best cell so far; at 0 the search is over */
  PetscInt         best;
} CellQuery;

static void Try(PetscInt c, CellQuery *q)
{
  PetscReal point[3], distance;
  Corners   cell;

  GetCorners(q->geometry, c, &cell);
  distance = CellLocate(&cell, IsCurved(q->geometry), q->x, point);
  if (distance >= q->distance) return;
  q->distance = distance;
  q->best     = c;
  memcpy(q->point, point, sizeof(point));
}

static void Descend(PetscInt n, const Branch branch[], CellQuery *q)
{
  const Branch *root = branch + n / 2;

  if (n == 0 || q->distance == 0 || !BoundsHold(&root->all, q->x)) return;
  if (BoundsHold(&root->own, q->x)) Try(root->cell, q);
  Descend(n / 2, branch, q);
  Descend(n - n / 2 - 1, root + 1, q);
}

PetscInt CellTreeFind(const CellTree *tree, const PetscReal x[3], PetscInt guess, PetscReal point[3])
{
  CellQuery q = {tree->geometry, x, PETSC_MAX_REAL, point, -1};

  if (guess >= 0) Try(guess, &q);
  Descend(tree->geometry->ncells, tree->branch, &q);
  return q.best;
}
