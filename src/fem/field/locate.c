/*
  Point location. Newton's method inverts a cell's map, in the sense of least squares on a curve or a surface. The cells to try come
  from a bounding volume hierarchy on a whole mesh. A rank's part is searched for single points, which would not repay a tree.
*/
#include "fem/field/locate.h"
#include "core/grid/nearest.h"
#include "core/sys/memory.h"

enum {
  NEWTON_STEPS = 20 /* at most; inside a cell a few suffice */
};

/* How far off a curve or a surface a point may lie, relative to the cell's size: the smooth one bulges out of its polygons. */
static const PetscReal maxHeight = 0.3;
/* Newton's method has failed if it steps so far in the reference cell, or ends so far from the point, relative to that size. */
static const PetscReal maxStep = 1e3, maxResidual = 1e-4;
/* After a step this short only rounding is left. */
static const PetscReal minStep = 1e-9;
/* The reference coordinates that it starts from, which lie inside every shape. */
static const PetscReal start = 0.3;

typedef struct {
  PetscReal low[3], high[3];
} BoundingBox;

/* The middle node of a range is its root, and the halves are its subtrees. */
typedef struct TreeNode {
  BoundingBox own, all; /* of its cell, and of its subtree's cells */
  PetscInt    cell;
} TreeNode;

static PetscBool BoxContains(const BoundingBox *b, const PetscReal x[3])
{
  return (PetscBool)(x[0] >= b->low[0] && x[0] <= b->high[0] && x[1] >= b->low[1] && x[1] <= b->high[1] && x[2] >= b->low[2] &&
                     x[2] <= b->high[2]);
}

/* A box around all points that may count as a cell's. An embedded cell lies in a space of more dimensions. Returns its size. */
static PetscReal CellBounds(const Corners *cell, PetscBool embedded, BoundingBox *bounds)
{
  PetscReal *low = bounds->low, *high = bounds->high, size;

  for (int d = 0; d < 3; d++) {
    low[d] = high[d] = cell->x[0][d];
    for (int a = 1; a < shapes[cell->shape].ncorners; a++) {
      low[d]  = PetscMin(low[d], cell->x[a][d]);
      high[d] = PetscMax(high[d], cell->x[a][d]);
    }
  }
  size = PetscSqrtReal(SquaredDistance(low, high));
  for (int d = 0; d < 3; d++) {
    low[d] -= (embedded ? maxHeight : maxResidual) * size;
    high[d] += (embedded ? maxHeight : maxResidual) * size;
  }
  return size;
}

/* The point of the cell, extended if need be, that is nearest to x, and the basis there. Returns their distance. */
static PetscReal Project(const Corners *cell, const PetscReal x[3], PetscReal point[3], Basis *basis)
{
  const int steps = ShapeIsSimplex(cell->shape) ? 1 : NEWTON_STEPS;
  PetscReal image[3], change = 1;
  Frame     frame;

  point[0] = point[1] = point[2] = ShapeIsSimplex(cell->shape) ? 0 : start;
  for (int step = 0;; step++) {
    BasisEvaluate(cell->shape, point, basis);
    CornersMapPoint(cell, basis, image);
    if (step == steps || !(change > minStep && change < maxStep)) return PetscSqrtReal(SquaredDistance(image, x));
    FrameSet(cell, basis, &frame);
    change = 0;
    for (int r = 0; r < shapes[cell->shape].dim; r++) {
      const PetscReal move = Dot(frame.dual[r], (PetscReal[]){x[0] - image[0], x[1] - image[1], x[2] - image[2]});

      point[r] += move;
      change += PetscAbsReal(move);
    }
  }
}

/*
  Returns how far x lies off the cell, or PETSC_MAX_REAL if that is too far. A point lies in a cell exactly when no corner's
  function is negative there. Above the edge between two cells of a surface it lies in neither, so its height widens the tolerance.
*/
static PetscReal CellLocate(const Corners *cell, PetscBool embedded, const PetscReal x[3], PetscReal point[3])
{
  PetscReal       height, overshoot = 0;
  BoundingBox     bounds;
  Basis           basis;
  const PetscReal size = CellBounds(cell, embedded, &bounds);

  if (!(size > 0) || !BoxContains(&bounds, x)) return PETSC_MAX_REAL;
  height = Project(cell, x, point, &basis) / size;
  for (int a = 0; a < shapes[cell->shape].ncorners; a++) overshoot = PetscMax(overshoot, -basis.value[a]);
  if (!(height <= (embedded ? maxHeight : maxResidual))) return PETSC_MAX_REAL;
  if (!(overshoot <= PETSC_SQRT_MACHINE_EPSILON + (embedded ? 2 * height : 0))) return PETSC_MAX_REAL;
  return ((embedded ? height : 0) + overshoot) * size;
}

/* Rounding would mislead Newton's method in a box's thin cells. */
static PetscReal LocateOnBox(const Lattice *box, const Corners *cell, const PetscReal x[3], PetscReal point[3])
{
  PetscReal distance = 0;

  for (int d = 0; d < box->whole->dim; d++) {
    const PetscReal low = cell->x[0][d], high = cell->x[shapes[cell->shape].frame[d]][d];

    point[d] = LatticeReference(box, d, low, high, x[d]);
    if (isnan(point[d])) return PETSC_MAX_REAL;
    distance = PetscMax(distance, PetscMax(low - x[d], x[d] - high));
  }
  return distance;
}

static void GetListCorners(const CellList *list, PetscInt c, Corners *cell)
{
  cell->shape  = CellListShape(list, c);
  cell->listed = CellListNodes(list, c);
  for (int a = 0; a < shapes[cell->shape].ncorners; a++)
    for (int d = 0; d < 3; d++) cell->x[a][d] = d < list->dim ? CellListPoint(list, cell->listed[a])[d] : 0;
}

/* Sets the box of a subtree, and widens its parent's by it. */
static void Enclose(PetscInt n, TreeNode tree[], BoundingBox *parent)
{
  TreeNode *root = tree + n / 2;

  if (n == 0) return;
  root->all = root->own;
  Enclose(n / 2, tree, &root->all);
  Enclose(n - n / 2 - 1, root + 1, &root->all);
  for (int d = 0; d < 3; d++) {
    parent->low[d]  = PetscMin(parent->low[d], root->all.low[d]);
    parent->high[d] = PetscMax(parent->high[d], root->all.high[d]);
  }
}

/* The tree has the shape of the k-d tree of the cells' centres. */
PetscErrorCode LocatorSetUp(const CellList *list, Locator *locator)
{
  PetscReal *centres;
  PointTree  points;
  Corners    cell;

  PetscFunctionBegin;
  *locator = (Locator){.list = list};
  if (list->box) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(3 * (size_t)list->ncells, &centres));
  for (size_t i = 0; i < 3 * (size_t)list->ncells; i++) centres[i] = CellListCentre(list, (PetscInt)(i / 3), (PetscInt)(i % 3));
  PetscCall(PointTreeCreate(list->ncells, centres, &points));
  PetscCall(CallocHuge(list->ncells, &locator->tree));
  for (PetscInt i = 0; i < list->ncells; i++) {
    locator->tree[i].cell = points.point[i].number;
    GetListCorners(list, locator->tree[i].cell, &cell);
    (void)CellBounds(&cell, (PetscBool)(list->dim > list->cellDim), &locator->tree[i].own);
  }
  Enclose(list->ncells, locator->tree, &(BoundingBox){0});
  PointTreeReset(&points);
  FreeHuge(centres);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void LocatorReset(Locator *locator)
{
  FreeHuge(locator->tree);
}

/* Moves the location to cell c, if that is nearer. */
static void TryCell(const Locator *locator, PetscInt c, const PetscReal x[3], Location *best)
{
  const Mesh     *mesh     = locator->mesh;
  const CellList *list     = locator->list;
  PetscReal       point[3] = {0, 0, 0}, distance;
  Corners         cell;

  if (!mesh) GetListCorners(list, c, &cell);
  else if (!MeshGetCorners(mesh, c, &cell)) return;
  if (mesh && mesh->lattice) distance = LocateOnBox(mesh->lattice, &cell, x, point);
  else distance = CellLocate(&cell, (PetscBool)(mesh ? mesh->dim > mesh->cellDim : list->dim > list->cellDim), x, point);
  if (distance >= best->distance) return;
  best->distance = distance;
  best->lagrange = (mesh ? mesh->lagrange : list->lagrange) + cell.shape;
  best->cell     = c;
  best->corners  = cell;
  memcpy(best->point, point, sizeof(point));
}

static void SearchTree(const Locator *locator, PetscInt n, const TreeNode tree[], const PetscReal x[3], Location *best)
{
  const TreeNode *root = tree + n / 2;

  if (n == 0 || best->distance == 0 || !BoxContains(&root->all, x)) return;
  if (BoxContains(&root->own, x)) TryCell(locator, root->cell, x, best);
  SearchTree(locator, n / 2, tree, x, best);
  SearchTree(locator, n - n / 2 - 1, root + 1, x, best);
}

/* Tries the nearest cell of this rank's part of a box, and its neighbours, which may serve where a mask has removed it. */
static void SearchNeighbours(const Locator *locator, const PetscReal x[3], Location *best)
{
  const Lattice *box = locator->mesh->box;
  PetscInt       first[3], end[3];

  for (int d = 0; d < 3; d++) {
    const PetscInt cell    = d < box->whole->dim ? LatticeFindCell(box, d, x[d], 0) : 0;
    const PetscInt nearest = PetscClipInterval(cell, box->begin[d], box->end[d] - 1);

    first[d] = PetscMax(nearest - 1, box->begin[d]);
    end[d]   = PetscMin(nearest + 2, box->end[d]);
  }
  for (PetscInt k = first[2]; k < end[2]; k++)
    for (PetscInt j = first[1]; j < end[1]; j++)
      for (PetscInt i = first[0]; i < end[0]; i++) TryCell(locator, LatticeLocalNode(box, (PetscInt[]){i, j, k}), x, best);
}

static void FindInWholeBox(const CellList *list, const PetscReal x[], Location *at)
{
  const Lattice *box = at->box = list->box;

  at->lagrange = &list->lagrange[CubeShape(list->dim)];
  at->distance = 0;
  for (int d = 0; d < list->dim; d++) {
    const PetscInt c = at->index[d] = LatticeFindCell(box, d, x[d], at->index[d]);

    at->point[d] = LatticeReference(box, d, LatticeCut(box, d, c), LatticeCut(box, d, c + 1), x[d]);
    if (isnan(at->point[d])) at->distance = PETSC_MAX_REAL;
  }
}

void LocatorFind(const Locator *locator, const PetscReal x[], Location *location)
{
  const Mesh    *mesh      = locator->mesh;
  const PetscInt guess     = location->cell;
  PetscReal      padded[3] = {0, 0, 0};

  if (!mesh && locator->list->box) {
    FindInWholeBox(locator->list, x, location);
    return;
  }
  memcpy(padded, x, (mesh ? mesh->dim : locator->list->dim) * sizeof(*x));
  location->distance = PETSC_MAX_REAL;
  location->cell     = -1;
  if (!mesh) {
    if (guess >= 0) TryCell(locator, guess, padded, location);
    SearchTree(locator, locator->list->ncells, locator->tree, padded, location);
  } else if (mesh->box) SearchNeighbours(locator, padded, location);
  else
    for (PetscInt c = 0, n = MeshCountCells(mesh); c < n && location->distance > 0; c++) TryCell(locator, c, padded, location);
}
