#include "fem/locate.h"
#include "fem/corners.h"
#include "fem/gaps.h"
#include "support/collective.h"
#include "support/memory.h"

enum {
  NEWTON_STEPS = 20
};

/* How far off a curve or a surface a point may lie, against the size of the cell: the smooth one bulges out of its polygons. */
static const PetscReal farthest = 0.3;

/* Newton's method has failed if it steps so far in the reference cell, or ends so far from the point. */
static const PetscReal astray = 1e3, missed = 1e-4;

typedef struct {
  const Mesh        *mesh;
  const PetscScalar *u;
  PetscReal          x[3];
  PetscReal          distance, value; /* of the best cell so far */
} Probe;

/* The diagonal of a cell's bounding box, or 0 if the point is not near that. */
static PetscReal Approach(const Corners *cell, const PetscReal x[3])
{
  PetscReal low[3], high[3], size;

  for (int d = 0; d < 3; d++) {
    low[d] = high[d] = cell->x[0][d];
    for (int a = 1; a < shapes[cell->shape].ncorners; a++) {
      low[d]  = PetscMin(low[d], cell->x[a][d]);
      high[d] = PetscMax(high[d], cell->x[a][d]);
    }
  }
  size = PetscSqrtReal(SquaredDistance(low, high));
  for (int d = 0; d < 3; d++)
    if (!(x[d] >= low[d] - farthest * size && x[d] <= high[d] + farthest * size)) return 0;
  return size;
}

/* The basis at the point of the cell, extended if need be, that is nearest to x. Returns their distance. */
static PetscReal Project(const Corners *cell, const PetscReal x[3], Basis *basis)
{
  PetscReal point[3] = {0.3, 0.3, 0.3}, image[3], change = 1;
  Frame     frame;

  for (int step = 0;; step++) {
    BasisEvaluate(cell->shape, point, basis);
    PointOf(cell, basis, image);
    if (step == NEWTON_STEPS || !(change > PETSC_MACHINE_EPSILON && change < astray))
      return PetscSqrtReal(SquaredDistance(image, x));
    FrameSet(cell, basis, &frame);
    change = 0;
    for (int r = 0; r < shapes[cell->shape].dim; r++) {
      const PetscReal move = Dot(frame.dual[r], (PetscReal[]){x[0] - image[0], x[1] - image[1], x[2] - image[2]});

      point[r] += move;
      change += PetscAbsReal(move);
    }
  }
}

/* A point lies in a cell exactly when no basis function is negative there. Above an edge between two cells it lies in neither. */
static void Try(Probe *probe, PetscInt c)
{
  const PetscBool curved = (PetscBool)(probe->mesh->dim > probe->mesh->cellDim);
  PetscReal       size, height, overshoot = 0, value = 0;
  Corners         cell;
  Basis           basis;

  if (!MeshGetCorners(probe->mesh, c, &cell)) return;
  size = Approach(&cell, probe->x);
  if (!(size > 0)) return;
  height = Project(&cell, probe->x, &basis) / size;
  for (int a = 0; a < shapes[cell.shape].ncorners; a++) {
    overshoot = PetscMax(overshoot, -basis.value[a]);
    if (PetscAbsReal(basis.value[a]) > PETSC_MACHINE_EPSILON) value += basis.value[a] * probe->u[cell.node[a]];
  }
  if (!(height <= (curved ? farthest : missed) && overshoot <= PETSC_SQRT_MACHINE_EPSILON + (curved ? 2 * height : 0))) return;
  if ((height + overshoot) * size >= probe->distance) return;
  probe->distance = (height + overshoot) * size;
  probe->value    = value;
}

/* On a box only the cells next to the point are tried. */
static void TryOnBox(Probe *probe)
{
  const Lattice *box = probe->mesh->box;
  PetscInt       first[3], end[3];

  for (int d = 0; d < 3; d++) {
    PetscInt below = box->begin[d];

    while (d < probe->mesh->dim && below + 1 < box->end[d] && box->x[d][below + 1] <= probe->x[d]) below++;
    first[d] = PetscMax(below - 1, box->begin[d]);
    end[d]   = PetscMin(below + 2, box->end[d]);
  }
  for (PetscInt k = first[2]; k < end[2]; k++)
    for (PetscInt j = first[1]; j < end[1]; j++)
      for (PetscInt i = first[0]; i < end[0]; i++) Try(probe, LatticeLocalNode(box, (PetscInt[]){i, j, k}));
}

PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found)
{
  Probe        probe = {.mesh = mesh, .distance = PETSC_MAX_REAL};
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
