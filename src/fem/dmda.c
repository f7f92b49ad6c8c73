/* The mesh of a DMDA. A rank takes the cells whose lowest corner it owns. */
#include "fem/dmda.h"
#include "support/collective.h"
#include "support/memory.h"

typedef struct {
  FracMGBoundary side[3][2];
  PetscReal     *x[3];               /* the nodes of each direction, and then the periodic image of the first */
  PetscInt       begin[3], count[3]; /* the local nodes */
  PetscInt      *local;              /* their numbers, with x running fastest */
} Box;

static const PetscReal straightness = 1e-10; /* how far a node may lie off its grid line, as a share of the box */

static PetscErrorCode ChooseSides(const Grid *grid, PetscInt n, const FracMGBoundary sides[], Box *box)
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
static PetscErrorCode ReadCoordinates(const Grid *grid, Vec coordinates, Box *box)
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

static PetscErrorCode MeasureBox(DM da, Grid *grid, Box *box)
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

static void PlaceNode(const Grid *grid, const Box *box, const PetscInt node[3], PetscInt i, Mesh *mesh)
{
  for (PetscInt d = 0; d < grid->dim; d++) {
    mesh->x[i * grid->dim + d] = box->x[d][node[d]];
    if (node[d] == 0 && box->side[d][0] == FRACMG_DIRICHLET) mesh->state[i] = NODE_DIRICHLET;
    if (node[d] == grid->along[d].n - 1 && box->side[d][1] == FRACMG_DIRICHLET) mesh->state[i] = NODE_DIRICHLET;
  }
}

static PetscErrorCode ListNodes(const Grid *grid, Box *box, Mesh *mesh)
{
  PetscInt *ghosts, end[3], node[3], seen = 0, nowned = 0, nghosts = 0;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    end[d]        = DirectionEnd(&grid->along[d]);
    box->begin[d] = DirectionBegin(&grid->along[d]);
    box->count[d] = end[d] - box->begin[d] + (end[d] < grid->along[d].n || grid->along[d].periodic);
  }
  mesh->nowned = GridLocalSize(grid);
  mesh->nnodes = box->count[0] * box->count[1] * box->count[2];
  PetscCall(CallocHuge(mesh->nnodes, &box->local));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->state));
  PetscCall(CallocHuge((size_t)mesh->nnodes * mesh->dim, &mesh->x));
  PetscCall(PetscMalloc1(mesh->nnodes - mesh->nowned, &ghosts));
  for (node[2] = box->begin[2]; node[2] < box->begin[2] + box->count[2]; node[2]++)
    for (node[1] = box->begin[1]; node[1] < box->begin[1] + box->count[1]; node[1]++)
      for (node[0] = box->begin[0]; node[0] < box->begin[0] + box->count[0]; node[0]++, seen++) {
        const PetscBool owned = (PetscBool)(node[0] < end[0] && node[1] < end[1] && node[2] < end[2]);

        box->local[seen] = owned ? nowned++ : mesh->nowned + nghosts;
        if (!owned)
          ghosts[nghosts++] =
            GridIndex(grid, (PetscInt[]){node[0] % grid->along[0].n, node[1] % grid->along[1].n, node[2] % grid->along[2].n});
        PlaceNode(grid, box, node, box->local[seen], mesh);
      }
  PetscCall(HaloCreate(mesh->comm, nowned, nghosts, ghosts, &mesh->halo));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the local cells, or with flat >= 0 the facets in one layer of nodes across that direction. */
static void ListCells(const Box *box, PetscInt dim, PetscInt flat, PetscInt layer, Cells *cells)
{
  const PetscInt stride[3] = {1, box->count[0], box->count[0] * box->count[1]};
  PetscInt       count[3], corner[8] = {flat < 0 ? 0 : layer * stride[flat]}, ncorners = 1;

  for (int d = 0; d < 3; d++) {
    count[d] = d < dim && d != flat ? box->count[d] - 1 : 1;
    if (d >= dim || d == flat) continue;
    for (PetscInt a = 0; a < ncorners; a++) corner[ncorners + a] = corner[a] + stride[d];
    ncorners *= 2;
  }
  for (PetscInt k = 0; k < count[2]; k++)
    for (PetscInt j = 0; j < count[1]; j++)
      for (PetscInt i = 0; i < count[0]; i++, cells->n++)
        for (PetscInt a = 0; a < ncorners; a++)
          cells->node[(size_t)cells->n * ncorners + a] = box->local[i + j * stride[1] + k * stride[2] + corner[a]];
}

/* A facet goes with its cell, so a rank that owns only the last layer of nodes has none. */
static PetscErrorCode ListCellsAndFacets(const Grid *grid, const Box *box, Mesh *mesh)
{
  const PetscInt dim     = mesh->dim;
  size_t         nfacets = 0;

  PetscFunctionBegin;
  mesh->cells = (Cells){.dim = dim, .ncorners = 1 << dim};
  mesh->robin = (Cells){.dim = dim - 1, .ncorners = 1 << (dim - 1)};
  for (PetscInt d = 0; d < dim; d++) nfacets += 2 * (size_t)(mesh->nnodes / box->count[d]);
  PetscCall(CallocHuge((size_t)mesh->nnodes << dim, &mesh->cells.node));
  PetscCall(CallocHuge(nfacets << (dim - 1), &mesh->robin.node));
  ListCells(box, dim, -1, 0, &mesh->cells);
  for (PetscInt d = 0; d < dim; d++) {
    if (box->side[d][0] == FRACMG_ROBIN && box->begin[d] == 0) ListCells(box, dim, d, 0, &mesh->robin);
    if (box->side[d][1] == FRACMG_ROBIN && box->count[d] > 1 && box->begin[d] + box->count[d] == grid->along[d].n)
      ListCells(box, dim, d, box->count[d] - 1, &mesh->robin);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the Dirichlet sides from the grid. The continuous eigenvalues bound the discrete ones from below. */
static void TrimAndBound(const Box *box, Mesh *mesh)
{
  PetscReal lowest = 0, second = PETSC_MAX_REAL;

  for (PetscInt d = 0; d < mesh->dim; d++) {
    Direction      *along = &mesh->grid->along[d];
    const PetscInt  low = box->side[d][0] == FRACMG_DIRICHLET, high = box->side[d][1] == FRACMG_DIRICHLET;
    const PetscInt  cells = along->n - !along->periodic;
    const PetscReal wave  = PETSC_PI / (box->x[d][cells] - box->x[d][0]);

    lowest += PetscSqr(wave * (PetscReal)(low + high) / 2);
    second          = PetscMin(second, PetscSqr(along->periodic ? 2 * wave : wave));
    mesh->mostCells = PetscMax(mesh->mostCells, cells);
    DirectionTrim(along, low, along->n - high);
  }
  mesh->lowest = lowest > 0 ? lowest : second;
}

static PetscErrorCode ReadBox(DM da, Box *box, Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(MeasureBox(da, mesh->grid, box));
  PetscCall(ListNodes(mesh->grid, box, mesh));
  PetscCall(ListCellsAndFacets(mesh->grid, box, mesh));
  TrimAndBound(box, mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReadDMDA(DM da, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Box            box = {0};
  PetscInt       dof;
  DMBoundaryType boundary[3];
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(da, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &dof, NULL, boundary, boundary + 1, boundary + 2, NULL));
  for (PetscInt d = 0; d < mesh->dim; d++)
    PetscCheck(boundary[d] != DM_BOUNDARY_TWIST, mesh->comm, PETSC_ERR_SUP, "A DMDA with DM_BOUNDARY_TWIST is not supported");
  PetscCheck(dof == 1, mesh->comm, PETSC_ERR_ARG_WRONG, "The DMDA must have one degree of freedom, not %" PetscInt_FMT, dof);
  PetscCall(GridCreateFromDMDA(da, &mesh->grid));
  PetscCall(ChooseSides(mesh->grid, nsides, sides, &box));
  for (int d = 0; d < 3; d++) PetscCall(PetscCalloc1(mesh->grid->along[d].n + 1, &box.x[d]));
  status = ReadBox(da, &box, mesh);
  for (int d = 0; d < 3; d++) PetscCall(PetscFree(box.x[d]));
  FreeHuge(box.local);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
