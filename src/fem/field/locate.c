#include "fem/field/locate.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/field/gaps.h"

enum {
  NEWTON_STEPS = 20 /* at most; inside a cell a few suffice */
};

/* How far off a curve or a surface a point may lie, against the size of the cell: the smooth one bulges out of its polygons. */
static const PetscReal farthest = 0.3;

/* Newton's method has failed if it steps so far in the reference cell, or ends so far from the point. */
static const PetscReal astray = 1e3, missed = 1e-4;
/* After a step this short only rounding is left. */
static const PetscReal settled = 1e-9;
/* The reference coordinates that it starts from, which lie inside every shape. */
static const PetscReal start = 0.3;
/* Below this a basis function's value is the rounding of 0. */
static const PetscReal vanishing = 1e-13;

typedef struct {
  const Mesh        *mesh;
  const PetscScalar *u;
  PetscReal          x[3];
  PetscReal          distance, value; /* of the best cell so far */
} LocateProbe;

PetscReal CellBounds(const Corners *cell, PetscBool curved, Bounds *bounds)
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
    low[d] -= (curved ? farthest : missed) * size;
    high[d] += (curved ? farthest : missed) * size;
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
    PointOf(cell, basis, image);
    if (step == steps || !(change > settled && change < astray)) return PetscSqrtReal(SquaredDistance(image, x));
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
  A point lies in a cell exactly when no corner's function is negative there. Above an edge between two cells it lies in
  neither.
*/
PetscReal CellLocate(const Corners *cell, PetscBool curved, const PetscReal x[3], PetscReal point[3])
{
  PetscReal       height, overshoot = 0;
  Bounds          bounds;
  Basis           basis;
  const PetscReal size = CellBounds(cell, curved, &bounds);

  if (!(size > 0) || !BoundsHold(&bounds, x)) return PETSC_MAX_REAL;
  height = Project(cell, x, point, &basis) / size;
  for (int a = 0; a < shapes[cell->shape].ncorners; a++) overshoot = PetscMax(overshoot, -basis.value[a]);
  if (!(height <= (curved ? farthest : missed))) return PETSC_MAX_REAL;
  if (!(overshoot <= PETSC_SQRT_MACHINE_EPSILON + (curved ? 2 * height : 0))) return PETSC_MAX_REAL;
  return ((curved ? height : 0) + overshoot) * size;
}

PetscScalar CellValue(const Lagrange *l, const PetscReal point[3], const PetscInt nodes[], PetscInt stride,
                      const PetscScalar values[])
{
  PetscReal   basis[MAX_NODES];
  PetscScalar sum = 0;

  LagrangeEvaluate(l, point, basis, NULL);
  for (int a = 0; a < l->n; a++) {
    const PetscScalar value = values[(size_t)nodes[a] * stride];

    if (isfinite(value) || PetscAbsReal(basis[a]) > vanishing) sum += basis[a] * value;
  }
  return sum;
}

/* Rounding would mislead Newton's method in a box's thin cells. */
static PetscReal LocateOnBox(const Lattice *box, const Corners *cell, const PetscReal x[3], PetscReal point[3])
{
  PetscReal distance = 0;

  for (int d = 0; d < box->whole->dim; d++) {
    const PetscReal low = cell->x[0][d], high = cell->x[shapes[cell->shape].frame[d]][d];

    point[d] = LatticeShare(box, d, low, high, x[d]);
    if (isnan(point[d])) return PETSC_MAX_REAL;
    distance = PetscMax(distance, PetscMax(low - x[d], x[d] - high));
  }
  return distance;
}

static void Try(LocateProbe *probe, PetscInt c)
{
  const Mesh *mesh     = probe->mesh;
  PetscReal   point[3] = {0, 0, 0}, distance;
  Corners     cell;

  if (!MeshGetCorners(mesh, c, &cell)) return;
  if (mesh->lattice) distance = LocateOnBox(mesh->lattice, &cell, probe->x, point);
  else distance = CellLocate(&cell, (PetscBool)(mesh->dim > mesh->cellDim), probe->x, point);
  if (distance >= probe->distance) return;
  probe->distance = distance;
  probe->value    = CellValue(&mesh->lagrange[cell.shape], point, CornersNodes(&cell), 1, probe->u);
}

/* On a box only the point's cell and its neighbours are tried. They may serve where a mask has removed it. */
static void TryOnBox(LocateProbe *probe)
{
  const Lattice *box = probe->mesh->box;
  PetscInt       first[3], end[3];

  for (int d = 0; d < 3; d++) {
    const PetscInt cell    = d < probe->mesh->dim ? LatticeFindCell(box, d, probe->x[d], 0) : 0;
    const PetscInt nearest = PetscClipInterval(cell, box->begin[d], box->end[d] - 1); /* among this rank's */

    first[d] = PetscMax(nearest - 1, box->begin[d]);
    end[d]   = PetscMin(nearest + 2, box->end[d]);
  }
  for (PetscInt k = first[2]; k < end[2]; k++)
    for (PetscInt j = first[1]; j < end[1]; j++)
      for (PetscInt i = first[0]; i < end[0]; i++) Try(probe, LatticeLocalNode(box, (PetscInt[]){i, j, k}));
}

PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found)
{
  LocateProbe  probe = {.mesh = mesh, .distance = PETSC_MAX_REAL};
  PetscScalar *local;
  PetscReal    least;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, u, &local));
  PetscCall(MeshFillCoast(mesh, local));
  probe.u = local;
  PetscCall(PetscArraycpy(probe.x, x, mesh->dim));
  if (mesh->box) TryOnBox(&probe);
  for (PetscInt c = 0, n = mesh->box ? 0 : MeshCountCells(mesh); c < n; c++) Try(&probe, c);
  FreeHuge(local);
  least = probe.distance;
  PetscCall(ReduceReals(mesh->comm, MPIU_MIN, 1, &least));
  *found = (PetscBool)(least < PETSC_MAX_REAL);
  *value = *found && probe.distance == least ? probe.value : PETSC_MIN_REAL;
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
