/*
  Point location. Newton's method inverts a cell's map, in the sense of least squares on a curve or a surface. The cells to try come
  from a tree, once there have been enough points to repay it.
*/
#include "fem/field/locate.h"

enum {
  NEWTON_STEPS   = 20, /* at most; inside a cell a few suffice */
  SCANS_PER_TREE = 16  /* which take about as long as building it */
};

/* Newton's method has failed if it steps so far in the reference cell, or ends so far from the point, relative to that size. */
static const PetscReal maxStep = 1e3, maxResidual = 1e-4;
/* After a step this short only rounding is left. */
static const PetscReal minStep = 1e-9;
/* The reference coordinates that it starts from, which lie inside every shape. */
static const PetscReal start = 0.3;

/* The diagonal of the box around a cell, or 0 if x lies more than `margin` diagonals outside that box. */
static PetscReal SizeIfNear(const Corners *cell, PetscReal margin, const PetscReal x[3])
{
  PetscReal low[3], high[3], gap = 0, size;

  for (int d = 0; d < 3; d++) {
    low[d] = high[d] = cell->x[0][d];
    for (int a = 1; a < shapes[cell->shape].ncorners; a++) {
      low[d]  = PetscMin(low[d], cell->x[a][d]);
      high[d] = PetscMax(high[d], cell->x[a][d]);
    }
    gap = PetscMax(gap, PetscMax(low[d] - x[d], x[d] - high[d]));
  }
  size = PetscSqrtReal(SquaredDistance(low, high));
  return gap <= margin * size ? size : 0;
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
  Basis           basis;
  const PetscReal maxHeight = embedded ? MAX_HEIGHT : maxResidual, size = SizeIfNear(cell, maxHeight, x);

  if (!(size > 0)) return PETSC_MAX_REAL;
  height = Project(cell, x, point, &basis) / size;
  for (int a = 0; a < shapes[cell->shape].ncorners; a++) overshoot = PetscMax(overshoot, -basis.value[a]);
  if (!(height <= maxHeight)) return PETSC_MAX_REAL;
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

static void GetListCorners(const void *ctx, PetscInt c, Corners *cell)
{
  const CellList *list = ctx;

  cell->shape  = CellListShape(list, c);
  cell->listed = CellListNodes(list, c);
  for (int a = 0; a < shapes[cell->shape].ncorners; a++)
    for (int d = 0; d < 3; d++) cell->x[a][d] = d < list->dim ? CellListPoint(list, cell->listed[a])[d] : 0;
}

static void GetMeshCorners(const void *mesh, PetscInt c, Corners *cell)
{
  (void)MeshGetCorners(mesh, c, cell);
}

static PetscBool IsEmbedded(const Locator *locator)
{
  return (PetscBool)(locator->mesh ? locator->mesh->dim > locator->mesh->cellDim : locator->list->dim > locator->list->cellDim);
}

PetscErrorCode LocatorSetUp(Locator *locator)
{
  const Mesh     *mesh = locator->mesh;
  const CellList *list = locator->list;

  if (mesh ? mesh->box : list->box) return PETSC_SUCCESS;
  if (mesh) return CellTreeSetUp((CellSource){MeshCountCells(mesh), IsEmbedded(locator), GetMeshCorners, mesh}, &locator->tree);
  return CellTreeSetUp((CellSource){list->ncells, IsEmbedded(locator), GetListCorners, list}, &locator->tree);
}

/* NULL on a box. */
static const Periods *GetPeriods(const Locator *locator)
{
  if (locator->mesh) return locator->mesh->metadata ? &locator->mesh->metadata->periodicity.periods : NULL;
  return locator->list->box ? NULL : &locator->list->periodicity.periods;
}

PetscErrorCode LocatorPrepare(Locator *locator)
{
  const Periods *periods = GetPeriods(locator);

  if (locator->scans > SCANS_PER_TREE) return PETSC_SUCCESS;
  locator->scans += 1 + (periods ? PeriodsCountImages(periods) : 0);
  return locator->scans > SCANS_PER_TREE ? LocatorSetUp(locator) : PETSC_SUCCESS;
}

void LocatorReset(Locator *locator)
{
  CellTreeReset(&locator->tree);
  *locator = (Locator){0};
}

typedef struct {
  const Locator *locator;
  Location      *best;
  PetscInt       tried; /* a cell that need not be tried again, or -1 */
} CellSearch;

/* Moves the location to cell c, if that is nearer. */
static PetscReal TryCell(PetscInt c, void *ctx)
{
  const CellSearch *search   = ctx;
  const Locator    *locator  = search->locator;
  Location         *best     = search->best;
  const Mesh       *mesh     = locator->mesh;
  PetscReal         point[3] = {0, 0, 0}, distance;
  Corners           cell;

  if (c == search->tried) return best->distance;
  if (!mesh) GetListCorners(locator->list, c, &cell);
  else if (!MeshGetCorners(mesh, c, &cell)) return best->distance;
  if (mesh && mesh->lattice) distance = LocateOnBox(mesh->lattice, &cell, best->x, point);
  else distance = CellLocate(&cell, IsEmbedded(locator), best->x, point);
  if (distance >= best->distance) return best->distance;
  best->distance = distance;
  best->lagrange = (mesh ? mesh->lagrange : locator->list->lagrange) + cell.shape;
  best->cell     = c;
  best->corners  = cell;
  memcpy(best->point, point, sizeof(point));
  return distance;
}

/* Tries the nearest cell of this rank's part of a box, and its neighbours, which may serve where a mask has removed it. */
static void SearchNeighbours(CellSearch *search)
{
  const Lattice   *box = search->locator->mesh->box;
  const PetscReal *x   = search->best->x;
  PetscInt         first[3], end[3];

  for (int d = 0; d < 3; d++) {
    const PetscInt cell    = d < box->whole->dim ? LatticeFindCell(box, d, x[d], 0) : 0;
    const PetscInt nearest = PetscClipInterval(cell, box->begin[d], box->end[d] - 1);

    first[d] = PetscMax(nearest - 1, box->begin[d]);
    end[d]   = PetscMin(nearest + 2, box->end[d]);
  }
  for (PetscInt k = first[2]; k < end[2]; k++)
    for (PetscInt j = first[1]; j < end[1]; j++)
      for (PetscInt i = first[0]; i < end[0]; i++) (void)TryCell(LatticeLocalNode(box, (PetscInt[]){i, j, k}), search);
}

static void FindInWholeBox(const CellList *list, Location *at)
{
  const PetscReal *x   = at->x;
  const Lattice   *box = at->box = list->box;

  at->lagrange = &list->lagrange[CubeShape(list->dim)];
  at->distance = 0;
  for (int d = 0; d < list->dim; d++) {
    const PetscInt c = at->index[d] = LatticeFindCell(box, d, x[d], at->index[d]);

    at->point[d] = LatticeReference(box, d, LatticeCut(box, d, c), LatticeCut(box, d, c + 1), x[d]);
    if (isnan(at->point[d])) at->distance = PETSC_MAX_REAL;
  }
}

/* For the point that the location has. */
static void FindInCells(const Locator *locator, PetscInt guess, Location *location)
{
  const Mesh *mesh   = locator->mesh;
  CellSearch  search = {locator, location, -1};

  if (!isfinite(location->x[0] + location->x[1] + location->x[2])) return;
  if (!mesh && guess >= 0) {
    (void)TryCell(guess, &search);
    search.tried = guess;
  }
  if (locator->tree.node) CellTreeSearch(&locator->tree, location->x, location->distance, TryCell, &search);
  else if (mesh && mesh->box) SearchNeighbours(&search);
  else
    for (PetscInt c = 0, n = mesh ? MeshCountCells(mesh) : locator->list->ncells; c < n && location->distance > 0; c++)
      (void)TryCell(c, &search);
}

static PetscReal WrapOnBox(const Lattice *box, PetscInt d, PetscReal x)
{
  const PetscReal low = box->x[d][0], high = box->x[d][LatticeIntervals(box, d)];

  if (!box->whole->along[d].periodic || !isfinite(x) || (x >= low && x <= high)) return x;
  x = fmod(x - low, high - low);
  return x + (x < 0 ? high : low);
}

void LocatorFind(const Locator *locator, const PetscReal x[], Location *location)
{
  const Mesh    *mesh    = locator->mesh;
  const Lattice *box     = mesh ? mesh->lattice : locator->list->box;
  const Periods *periods = GetPeriods(locator);
  const PetscInt dim = mesh ? mesh->dim : locator->list->dim, guess = location->cell;
  PetscReal      given[3];

  for (PetscInt d = 0; d < 3; d++) location->x[d] = given[d] = d >= dim ? 0 : box ? WrapOnBox(box, d, x[d]) : x[d];
  location->distance = PETSC_MAX_REAL;
  location->cell     = -1;
  if (box && !mesh) FindInWholeBox(locator->list, location);
  else FindInCells(locator, guess, location);
  for (PetscInt k = 0; periods && location->distance == PETSC_MAX_REAL && k < PeriodsCountImages(periods); k++) {
    PeriodsGetImage(periods, given, k, location->x);
    FindInCells(locator, guess, location);
  }
}
