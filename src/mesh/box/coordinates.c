/* Reads a DMDA's coordinates as a tensor product of 1D grids, and checks them. */
#include "core/sys/collective.h"
#include "core/sys/function.h"
#include "mesh/box/lattice.h"

static const PetscReal straightness = 1e-10;                     /* how far a node may lie off its grid line, relative to the box */
static const PetscReal rounding     = 8 * PETSC_MACHINE_EPSILON; /* of a width, against the largest coordinate: a few last bits */

/* Reads each direction's coordinates, and checks that every node agrees with them. */
static PetscErrorCode ReadCoordinates(const Grid *grid, Vec coordinates, Lattice *box)
{
  const PetscInt     dim = grid->dim, n = GridLocalSize(grid);
  const PetscScalar *x;
  PetscInt           node[3];
  PetscBool          product = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(coordinates, &x));
  for (PetscInt d = 0, stride = dim; d < dim; d++) {
    const Direction *along = &grid->along[d];

    for (PetscInt i = 0; i < along->n; i++) box->x[d][i] = PETSC_MIN_REAL;
    for (PetscInt i = DirectionBegin(along); i < DirectionEnd(along); i++)
      box->x[d][i] = x[(i - DirectionBegin(along)) * stride + d];
    PetscCall(ReduceReals(grid->comm, MPIU_MAX, (int)along->n, box->x[d]));
    stride *= DirectionEnd(along) - DirectionBegin(along);
  }
  GridFirst(grid, node);
  for (PetscInt i = 0; i < n; i++, GridNext(grid, node))
    for (PetscInt d = 0; d < dim; d++) {
      const PetscReal size = box->x[d][grid->along[d].n - 1] - box->x[d][0];

      if (!(PetscAbsReal(x[i * dim + d] - box->x[d][node[d]]) <= straightness * PetscAbsReal(size))) product = PETSC_FALSE;
    }
  PetscCall(VecRestoreArrayRead(coordinates, &x));
  CheckAll(product, grid->comm, PETSC_ERR_SUP,
           "The DMDA's coordinates must be a tensor product: x may depend on i alone, y on j and z on k");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Widths that differ only by rounding are made equal, so that equal rows are recognised. Without a period, the cell that closes a
  periodic direction is as wide as its neighbours are on average.
*/
static PetscErrorCode MeasureCells(MPI_Comm comm, PetscInt d, PetscReal period, PetscReal x[], Direction *along)
{
  const PetscInt  n = along->n, cells = along->periodic ? n : n - 1;
  const PetscReal mean    = n > 1 ? (x[n - 1] - x[0]) / (PetscReal)(n - 1) : period > 0 ? period : 1;
  const PetscReal noise   = rounding * PetscMax(PetscAbsReal(x[0]), PetscAbsReal(x[n - 1]));
  PetscBool       uniform = PETSC_TRUE;

  PetscFunctionBegin;
  x[n] = x[n - 1] + (n > 1 ? (x[1] - x[0] + x[n - 1] - x[n - 2]) / 2 : 1);
  if (period > 0) x[n] = x[0] + period;
  PetscCheck(period <= 0 || x[n] - x[n - 1] > noise, comm, PETSC_ERR_USER_INPUT,
             "The DMDA's period %.6g along %c must exceed the distance %.6g from its first node to its last", (double)period,
             "xyz"[d], (double)(x[n - 1] - x[0]));
  for (PetscInt i = 1; i <= cells; i++) {
    along->width[i] = x[i] - x[i - 1];
    PetscCheck(along->width[i] > 0, comm, PETSC_ERR_USER_INPUT, "The coordinates must increase along %c", "xyz"[d]);
    if (PetscAbsReal(along->width[i] - mean) > noise) uniform = PETSC_FALSE;
  }
  for (PetscInt i = 1; uniform && i <= cells; i++) along->width[i] = mean;
  along->width[0] = along->width[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The narrowest and the widest cell of a direction, each by its lower node. */
static void FindExtremeCells(const Lattice *box, PetscInt d, PetscInt cells[2])
{
  const PetscReal *width = box->whole->along[d].width + 1;

  cells[0] = cells[1] = 0;
  for (PetscInt i = 1; i < LatticeIntervals(box, d); i++) {
    if (width[i] < width[cells[0]]) cells[0] = i;
    if (width[i] > width[cells[1]]) cells[1] = i;
  }
}

/* The volumes of the smallest and the largest cell must neither underflow nor overflow. */
static PetscErrorCode CheckVolumes(const Lattice *box)
{
  const Grid *grid  = box->whole;
  Fault       fault = {""};

  PetscFunctionBegin;
  for (int extreme = 0; extreme < 2; extreme++) {
    PetscReal volume = 1, corner[3];
    PetscInt  cells[2];

    for (PetscInt d = 0; d < grid->dim; d++) {
      FindExtremeCells(box, d, cells);
      corner[d] = box->x[d][cells[extreme]];
      volume *= grid->along[d].width[cells[extreme] + 1];
    }
    if (!(volume > 0 && isfinite(volume))) FaultRecord(&fault, "The mesh", "has a degenerate cell", grid->dim, corner);
  }
  PetscCall(FaultRaise(&fault, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeReadCoordinates(DM da, Lattice *box)
{
  Grid            *grid = box->whole;
  const PetscReal *starts, *periods;
  PetscInt         n = 0;
  Vec              coordinates;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) PetscCall(PetscCalloc1(LatticeNodes(box, d) + 1, &box->x[d]));
  PetscCall(DMGetPeriodicity(da, NULL, &starts, &periods));
  PetscCall(DMGetCoordinates(da, &coordinates));
  if (coordinates) PetscCall(VecGetLocalSize(coordinates, &n));
  CheckAll(!coordinates || n == grid->dim * GridLocalSize(grid), grid->comm, PETSC_ERR_SUP,
           "The DMDA must have as many coordinates at each node as it has dimensions");
  if (coordinates) PetscCall(ReadCoordinates(grid, coordinates, box));
  for (PetscInt d = 0; d < grid->dim; d++) {
    Direction      *along  = &grid->along[d];
    const PetscReal period = along->periodic && periods ? periods[d] : 0;
    const PetscReal start = period > 0 && starts ? starts[d] : 0, length = period > 0 ? period : 1;

    for (PetscInt i = 0; !coordinates && i < along->n; i++)
      box->x[d][i] = start + length * (PetscReal)i / (PetscReal)LatticeIntervals(box, d);
    PetscCall(MeasureCells(grid->comm, d, period, box->x[d], along));
  }
  PetscCall(CheckVolumes(box));
  PetscFunctionReturn(PETSC_SUCCESS);
}
