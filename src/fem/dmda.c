/* The mesh of a DMDA. */
#include "fem/dmda.h"
#include "fem/cuts.h"
#include "support/collective.h"
#include "support/memory.h"

static const PetscReal straightness = 1e-10; /* how far a node may lie off its grid line, as a share of the box */

static PetscErrorCode ChooseSides(const Grid *grid, PetscInt n, const FracMGBoundary sides[], Lattice *box)
{
  PetscFunctionBegin;
  PetscCheck(n <= 1 || n == 2 * grid->dim, grid->comm, PETSC_ERR_USER_INPUT,
             "A %" PetscInt_FMT "D box takes 1 or %" PetscInt_FMT " boundary conditions, not %" PetscInt_FMT, grid->dim,
             2 * grid->dim, n);
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscBool periodic = grid->along[d].periodic;

    PetscCheck(grid->along[d].n > 1 || periodic, grid->comm, PETSC_ERR_USER_INPUT, "The DMDA has no cells along %c", "xyz"[d]);
    for (int end = 0; end < 2; end++) {
      box->side[d][end] = n > 1 ? sides[2 * d + end] : periodic ? FRACMG_PERIODIC : n ? sides[0] : FRACMG_DIRICHLET;
      PetscCheck((box->side[d][end] == FRACMG_PERIODIC) == periodic, grid->comm, PETSC_ERR_USER_INPUT,
                 "The sides along %c must both be periodic if the DMDA is, and neither if it is not", "xyz"[d]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  ring is as wide as its neighbours are on average.
*/
static PetscErrorCode MeasureCells(MPI_Comm comm, PetscInt d, PetscReal period, PetscReal x[], Direction *along)
{
  const PetscInt  n = along->n, cells = along->periodic ? n : n - 1;
  const PetscReal mean    = n > 1 ? (x[n - 1] - x[0]) / (PetscReal)(n - 1) : period > 0 ? period : 1;
  const PetscReal noise   = 8 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(x[0]), PetscAbsReal(x[n - 1]));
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

static PetscErrorCode MeasureBox(DM da, Grid *grid, Lattice *box)
{
  const PetscReal *starts, *periods;
  PetscInt         n = 0;
  Vec              coordinates;

  PetscFunctionBegin;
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
      box->x[d][i] = start + length * (PetscReal)i / (PetscReal)(along->n - !along->periodic);
    PetscCall(MeasureCells(grid->comm, d, period, box->x[d], along));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The volumes of the smallest and the largest cell must be numbers. */
static PetscErrorCode CheckVolumes(const Lattice *box)
{
  const Grid *grid  = box->whole;
  Fault       fault = {""};

  PetscFunctionBegin;
  for (int extreme = 0; extreme < 2; extreme++) {
    PetscReal volume = 1, corner[3];
    PetscInt  cells[2];

    for (PetscInt d = 0; d < grid->dim; d++) {
      LatticeExtremeCells(box, d, cells);
      corner[d] = box->x[d][cells[extreme]];
      volume *= grid->along[d].width[cells[extreme] + 1];
    }
    if (!(volume > 0 && isfinite(volume))) FaultNote(&fault, "The mesh", "has a degenerate cell", grid->dim, corner);
  }
  PetscCall(FaultRaise(&fault, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountNodes(Lattice *box, Mesh *mesh)
{
  mesh->nowned = GridLocalSize(box->whole);
  mesh->nnodes = 1;
  for (int d = 0; d < 3; d++) {
    const Direction *along = &box->whole->along[d];

    box->begin[d] = DirectionBegin(along);
    box->end[d]   = DirectionEnd(along);
    box->low[d]   = box->begin[d] - (box->begin[d] > 0 || along->periodic);
    box->high[d]  = box->end[d] + (box->end[d] < along->n || along->periodic);
    mesh->nnodes *= box->high[d] - box->low[d];
  }
}

static PetscBool IsOwned(const Lattice *box, int d, PetscInt i)
{
  return (PetscBool)(i >= box->begin[d] && i < box->end[d]);
}

static PetscErrorCode CreateHalo(const Lattice *box, Mesh *mesh)
{
  const Direction *along = box->whole->along;
  PetscInt        *ghosts, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->nnodes - mesh->nowned, &ghosts));
  for (PetscInt k = box->low[2]; k < box->high[2]; k++)
    for (PetscInt j = box->low[1]; j < box->high[1]; j++)
      for (PetscInt i = box->low[0]; i < box->high[0]; i++) {
        PetscInt node[3] = {i, j, k};

        if (IsOwned(box, 0, i) && IsOwned(box, 1, j) && IsOwned(box, 2, k)) {
          i = box->end[0] - 1;
          continue;
        }
        for (int d = 0; d < 3; d++) node[d] = (node[d] + along[d].n) % along[d].n;
        ghosts[n++] = GridIndex(box->whole, node);
      }
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, ghosts, &mesh->halo));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool OnDirichletSide(const Lattice *box, int d, PetscInt i)
{
  if (d >= box->whole->dim) return PETSC_FALSE;
  if (i == 0 && box->side[d][0] == FRACMG_DIRICHLET) return PETSC_TRUE;
  return (PetscBool)(i == box->whole->along[d].n - 1 && box->side[d][1] == FRACMG_DIRICHLET);
}

static void MarkDirichlet(const Lattice *box, unsigned char state[])
{
  const PetscInt n = box->end[0] - box->begin[0];

  for (PetscInt k = box->begin[2]; k < box->end[2]; k++)
    for (PetscInt j = box->begin[1]; j < box->end[1] && n > 0; j++, state += n) {
      if (OnDirichletSide(box, 1, j) || OnDirichletSide(box, 2, k)) memset(state, NODE_DIRICHLET, (size_t)n);
      if (OnDirichletSide(box, 0, box->begin[0])) state[0] = NODE_DIRICHLET;
      if (OnDirichletSide(box, 0, box->end[0] - 1)) state[n - 1] = NODE_DIRICHLET;
    }
}

/* Drops the Dirichlet sides from the grid. The continuous eigenvalues bound the discrete ones from below. */
static void TrimAndBound(const Lattice *box, Mesh *mesh)
{
  PetscReal lowest = 0, second = PETSC_MAX_REAL;

  for (PetscInt d = 0; d < mesh->dim; d++) {
    Direction      *along = &mesh->grid->along[d];
    const PetscInt  low = box->side[d][0] == FRACMG_DIRICHLET, high = box->side[d][1] == FRACMG_DIRICHLET;
    const PetscInt  cells = along->n - !along->periodic;
    const PetscReal wave  = PETSC_PI / (box->x[d][cells] - box->x[d][0]);

    if (!along->periodic && low + high < 2) mesh->hasNatural = PETSC_TRUE;
    lowest += PetscSqr(wave * (PetscReal)(low + high) / 2);
    second          = PetscMin(second, PetscSqr(along->periodic ? 2 * wave : wave));
    mesh->mostCells = PetscMax(mesh->mostCells, cells);
    DirectionTrim(along, low, along->n - high);
  }
  mesh->lowest = lowest > 0 ? lowest : second;
  if (box->order > 1) mesh->lowest /= 2 + 1 / (PetscReal)box->order; /* the most by which Lobatto's rule overrates a mass */
}

static PetscErrorCode ReadLattice(DM da, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Lattice       *box;
  PetscInt       dof;
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(da, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &dof, NULL, boundary, boundary + 1, boundary + 2, NULL));
  for (PetscInt d = 0; d < mesh->dim; d++)
    PetscCheck(boundary[d] != DM_BOUNDARY_TWIST, mesh->comm, PETSC_ERR_SUP, "A DMDA with DM_BOUNDARY_TWIST is not supported");
  PetscCheck(dof == 1, mesh->comm, PETSC_ERR_ARG_WRONG, "The DMDA must have one degree of freedom, not %" PetscInt_FMT, dof);
  PetscCall(PetscNew(&box));
  mesh->lattice = box;
  box->order    = 1;
  PetscCall(GridCreateFromDMDA(da, &box->whole));
  PetscCall(ChooseSides(box->whole, nsides, sides, box));
  for (int d = 0; d < 3; d++) PetscCall(PetscCalloc1(box->whole->along[d].n + 1, &box->x[d]));
  PetscCall(MeasureBox(da, box->whole, box));
  PetscCall(CheckVolumes(box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the lattice of the user's DMDA by that of all nodes. */
static PetscErrorCode AddNodes(PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Cuts           cuts = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(DMDestroy(&mesh->da));
  status = CutsFromLattice(mesh->lattice, layers, &cuts);
  if (!status) status = CutsCreateDMDA(&cuts, mesh->lattice, &mesh->lagrange[FRACMG_SEGMENT], &mesh->da);
  CutsReset(&cuts);
  PetscCall(status);
  PetscCall(LatticeDestroy(&mesh->lattice));
  PetscCall(ReadLattice(mesh->da, nsides, sides, mesh));
  mesh->lattice->order  = mesh->order;
  mesh->lattice->layers = layers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReadDMDA(DM da, PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Lattice *box;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)da));
  mesh->da = da;
  PetscCall(ReadLattice(da, nsides, sides, mesh));
  mesh->ncorners = GridSize(mesh->lattice->whole);
  if (mesh->order > 1 || layers > 0) PetscCall(AddNodes(layers, nsides, sides, mesh));
  box = mesh->box = mesh->lattice;
  CountNodes(box, mesh);
  PetscCall(CreateHalo(box, mesh));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->state));
  MarkDirichlet(box, mesh->state);
  PetscCall(GridDuplicate(box->whole, &mesh->grid));
  TrimAndBound(box, mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}
