/* Creates tensor-product grids, and converts between the coordinates of a node and its global number. */
#include "core/grid/grid.h"

PetscErrorCode GridCreate(MPI_Comm comm, PetscInt dim, const PetscInt n[], const PetscInt nranks[], Grid **grid)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscNew(grid));
  (*grid)->comm = comm;
  (*grid)->dim  = dim;
  for (PetscInt d = 0, rest = rank; d < 3; d++) {
    Direction *along = &(*grid)->along[d];

    along->n        = d < dim ? n[d] : 1;
    along->nranks   = d < dim ? nranks[d] : 1;
    along->position = rest % along->nranks;
    rest /= along->nranks;
    PetscCall(PetscCalloc2(along->n + 1, &along->width, along->nranks + 1, &along->cut));
    for (PetscInt i = 1; i < along->n; i++) along->width[i] = 1;
    for (PetscInt p = 0; p <= along->nranks; p++) along->cut[p] = (PetscInt)((PetscInt64)along->n * p / along->nranks);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateFromDMDA(DM da, Grid **grid)
{
  PetscInt        dim, n[3], nranks[3];
  DMBoundaryType  boundary[3];
  const PetscInt *owned[3];

  PetscFunctionBegin;
  PetscCall(
    DMDAGetInfo(da, &dim, n, n + 1, n + 2, nranks, nranks + 1, nranks + 2, NULL, NULL, boundary, boundary + 1, boundary + 2, NULL));
  PetscCall(DMDAGetOwnershipRanges(da, owned, owned + 1, owned + 2));
  PetscCall(GridCreate(PetscObjectComm((PetscObject)da), dim, n, nranks, grid));
  for (PetscInt d = 0; d < dim; d++) {
    Direction *along = &(*grid)->along[d];

    for (PetscInt p = 0; p < nranks[d]; p++) along->cut[p + 1] = along->cut[p] + owned[d][p];
    along->periodic = (PetscBool)(boundary[d] == DM_BOUNDARY_PERIODIC);
    if (along->periodic) along->width[0] = along->width[n[d]] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridDuplicate(const Grid *grid, Grid **copy)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(copy));
  **copy = *grid;
  for (int d = 0; d < 3; d++) {
    Direction *along = &(*copy)->along[d];

    PetscCall(PetscMalloc2(along->n + 1, &along->width, along->nranks + 1, &along->cut));
    PetscCall(PetscArraycpy(along->width, grid->along[d].width, along->n + 1));
    PetscCall(PetscArraycpy(along->cut, grid->along[d].cut, along->nranks + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridDestroy(Grid **grid)
{
  PetscFunctionBegin;
  for (int d = 0; *grid && d < 3; d++) PetscCall(PetscFree2((*grid)->along[d].width, (*grid)->along[d].cut));
  PetscCall(PetscFree(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DirectionTrim(Direction *along, PetscInt begin, PetscInt end)
{
  along->n = PetscMax(end - begin, 0);
  for (PetscInt i = 0; i <= along->n; i++) along->width[i] = along->width[i + begin];
  for (PetscInt p = 0; p <= along->nranks; p++) along->cut[p] = PetscClipInterval(along->cut[p] - begin, 0, along->n);
}

PetscInt GridSize(const Grid *grid)
{
  return grid->along[0].n * grid->along[1].n * grid->along[2].n;
}

PetscInt GridLocalSize(const Grid *grid)
{
  PetscInt n = 1;

  for (int d = 0; d < 3; d++) n *= DirectionEnd(&grid->along[d]) - DirectionBegin(&grid->along[d]);
  return n;
}

/* The first node and the node count of the range that holds node i. */
static inline void DirectionRange(const Direction *along, PetscInt i, PetscInt *begin, PetscInt *count)
{
  PetscInt low = along->position;

  if (i < along->cut[low] || i >= along->cut[low + 1]) {
    low = 0;
    for (PetscInt high = along->nranks; high - low > 1;) {
      const PetscInt middle = (low + high) / 2;

      if (along->cut[middle] <= i) low = middle;
      else high = middle;
    }
  }
  *begin = along->cut[low];
  *count = along->cut[low + 1] - *begin;
}

PetscInt GridIndex(const Grid *grid, const PetscInt node[3])
{
  const PetscInt nx = grid->along[0].n, ny = grid->along[1].n;
  PetscInt       begin[3], count[3], before, within;

  for (int d = 0; d < 3; d++) DirectionRange(&grid->along[d], node[d], &begin[d], &count[d]);
  before = begin[2] * nx * ny + count[2] * (begin[1] * nx + count[1] * begin[0]);
  within = ((node[2] - begin[2]) * count[1] + node[1] - begin[1]) * count[0] + node[0] - begin[0];
  return before + within;
}

void GridNode(const Grid *grid, PetscInt index, PetscInt node[3])
{
  PetscInt begin[3], count[3], slice = GridSize(grid);

  for (int d = 2; d >= 0; d--) {
    slice /= grid->along[d].n;
    DirectionRange(&grid->along[d], index / slice, &begin[d], &count[d]);
    index -= begin[d] * slice;
    slice *= count[d];
  }
  for (int d = 0; d < 3; d++) {
    node[d] = begin[d] + index % count[d];
    index /= count[d];
  }
}
