/* Halves the chosen directions of a grid, for any number of cells, and forms the multilinear interpolation. */
#include "core/grid/coarsening.h"

/*
  A direction is halved from this share of the strongest on. That quarters its strength, so about 1/2 keeps the coarse grids
  closest to isotropic.
*/
static const PetscReal strongShare = 1 / 2.1;

PetscInt GridCoarsestSize(const Grid *grid)
{
  PetscInt size = 1;

  for (int d = 0; d < 3; d++) size *= grid->along[d].n > 1 ? 3 : 1;
  return size;
}

PetscBool GridChooseDirections(const Grid *grid, const PetscReal strength[3], PetscBool coarsen[3])
{
  PetscReal strongest = 0;

  for (int d = 0; d < 3; d++)
    if (grid->along[d].n > 1) strongest = PetscMax(strongest, strength[d]);
  for (int d = 0; d < 3; d++) coarsen[d] = (PetscBool)(grid->along[d].n > 1 && strength[d] >= strongShare * strongest);
  return (PetscBool)(coarsen[0] || coarsen[1] || coarsen[2]);
}

/* Pairs up the cells, and marks the nodes inside a pair with share > 0. Of an odd number, the widest that can stays single. */
static void PairCells(const Direction *along, Parents parents[])
{
  const PetscInt   first  = !along->periodic && along->width[0] > 0 ? 0 : 1; /* cell c lies below node c; a Neumann side has none */
  const PetscInt   last   = along->periodic || along->width[along->n] > 0 ? along->n : along->n - 1;
  const PetscReal *width  = along->width;
  PetscInt         single = -1;

  if ((last - first) % 2 == 0) {
    single = last;
    for (PetscInt c = last; c >= first; c -= 2)
      if (width[c] > width[single] * (1 + PETSC_SQRT_MACHINE_EPSILON)) single = c;
  }
  for (PetscInt c = first; c < last; c += c == single ? 1 : 2)
    if (c != single) parents[c].share = width[c] / (width[c] + width[c + 1]);
}

/* Two nodes between Neumann sides become one, on which functions are constant: a periodic direction of one cell. */
static void MergePair(const Direction *fine, Direction *coarse, Parents parents[])
{
  parents[0] = parents[1] = (Parents){0, 0, 0};
  coarse->n               = 1;
  coarse->periodic        = PETSC_TRUE;
  coarse->width[0] = coarse->width[1] = fine->width[1];
  for (PetscInt p = 0; p <= fine->nranks; p++) coarse->cut[p] = PetscMin(fine->cut[p], 1);
}

/* `coarse` enters as a copy of `fine`. */
static void HalveDirection(const Direction *fine, Direction *coarse, Parents parents[])
{
  PetscInt n = 0, p = 0;

  PairCells(fine, parents);
  coarse->width[0] = 0;
  for (PetscInt i = 0; i <= fine->n; i++) {
    while (p <= fine->nranks && fine->cut[p] == i) coarse->cut[p++] = n;
    coarse->width[n] += fine->width[i];
    if (i == fine->n) break;
    if (parents[i].share > 0) parents[i] = (Parents){n - 1, n, parents[i].share};
    else {
      parents[i]         = (Parents){n, n, 0};
      coarse->width[++n] = 0;
    }
  }
  coarse->n = n;
  if (parents[fine->n - 1].high == n) parents[fine->n - 1].high = fine->periodic ? 0 : -1;
  if (fine->periodic) coarse->width[0] = coarse->width[n];
}

/* Hands the nodes of every second owner to the one before it. */
static void MergeOwners(Direction *along)
{
  for (PetscInt p = 0, owners = 0, previous = 0; p < along->nranks; p++) {
    if (along->cut[p + 1] == along->cut[p]) continue;
    if (owners++ % 2)
      for (PetscInt q = previous + 1; q <= p; q++) along->cut[q] = along->cut[p + 1];
    previous = p;
  }
}

static void Agglomerate(Grid *grid)
{
  for (;;) {
    PetscInt owners[3] = {0}, most = 0;

    for (int d = 0; d < 3; d++)
      for (PetscInt p = 0; p < grid->along[d].nranks; p++) owners[d] += grid->along[d].cut[p + 1] > grid->along[d].cut[p];
    for (int d = 1; d < 3; d++)
      if (owners[d] > owners[most]) most = d;
    if (owners[most] <= 1 || GridSize(grid) / (owners[0] * owners[1] * owners[2]) >= MIN_NODES_PER_RANK) return;
    MergeOwners(&grid->along[most]);
  }
}

PetscErrorCode AgglomeratedSize(MPI_Comm comm, PetscInt fewest, PetscInt n, PetscInt *agglomerated)
{
  const PetscInt *ranges;
  PetscLayout     layout;
  PetscMPIInt     rank, size;
  PetscInt        group = 1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DETERMINE, 1, &layout));
  PetscCall(PetscLayoutGetRanges(layout, &ranges));
  while (group < size && (PetscInt64)ranges[size] * group < (PetscInt64)fewest * size) group *= 2;
  *agglomerated = rank % group ? 0 : ranges[PetscMin(rank + group, size)] - ranges[rank];
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseningCreate(const Grid *fine, const PetscBool coarsen[3], Coarsening *c)
{
  PetscFunctionBegin;
  c->fine = fine;
  PetscCall(GridDuplicate(fine, &c->coarse));
  for (int d = 0; d < 3; d++) {
    const Direction *along = &fine->along[d];

    PetscCall(PetscCalloc1(along->n, &c->parents[d]));
    if (!coarsen[d])
      for (PetscInt i = 0; i < along->n; i++) c->parents[d][i] = (Parents){i, i, 0};
    else if (along->n == 2 && along->width[0] == 0 && along->width[2] == 0) MergePair(along, &c->coarse->along[d], c->parents[d]);
    else HalveDirection(along, &c->coarse->along[d], c->parents[d]);
  }
  Agglomerate(c->coarse);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseningReset(Coarsening *c)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) PetscCall(PetscFree(c->parents[d]));
  PetscCall(GridDestroy(&c->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoarseningWriteRow(const Coarsening *c, const PetscInt node[3], PetscReal weights[3][2], RowWriter *writer)
{
  PetscInt  count[3] = {0}, index[3][2];
  PetscReal weight[3][2];

  for (int d = 0; d < 3; d++) {
    const Parents *parents = &c->parents[d][node[d]];

    for (int side = 0; side < (parents->share > 0 ? 2 : 1); side++) {
      index[d][count[d]]  = side ? parents->high : parents->low;
      weight[d][count[d]] = parents->share > 0 ? weights[d][side] : 1;
      count[d] += index[d][count[d]] >= 0;
    }
  }
  for (PetscInt k = 0; k < count[2]; k++)
    for (PetscInt j = 0; j < count[1]; j++)
      for (PetscInt i = 0; i < count[0]; i++) {
        const PetscInt parent[] = {index[0][i], index[1][j], index[2][k]};

        RowWriterAdd(writer, GridIndex(c->coarse, parent), weight[0][i] * weight[1][j] * weight[2][k]);
      }
  RowWriterEndRow(writer);
}

static void WriteRow(const Coarsening *c, const PetscInt node[3], RowWriter *writer)
{
  PetscReal weights[3][2];

  for (int d = 0; d < 3; d++) {
    weights[d][1] = c->parents[d][node[d]].share;
    weights[d][0] = 1 - weights[d][1];
  }
  CoarseningWriteRow(c, node, weights, writer);
}

/*
  The rows of a grid line along x. Where both parents lie in this rank's range of x, a row follows from that of any node that
  stays.
*/
static void WriteLine(const Coarsening *c, PetscInt y, PetscInt z, RowWriter *result)
{
  const PetscInt begin = DirectionBegin(&c->coarse->along[0]), end = DirectionEnd(&c->coarse->along[0]);
  PetscInt       n = -1, origins[4]; /* the entries of such a row, once it is known, and their columns at x = 0 */
  PetscReal      weights[4];

  for (PetscInt x = DirectionBegin(&c->fine->along[0]); x < DirectionEnd(&c->fine->along[0]); x++) {
    const Parents   parents = c->parents[0][x];
    const PetscBool near    = (PetscBool)(parents.low >= begin && parents.high >= parents.low && parents.high < end);
    PetscInt       *column  = result->column + result->count;
    PetscScalar    *value   = result->value + result->count;

    if (!near || n < 0) {
      WriteRow(c, (PetscInt[]){x, y, z}, result);
      if (!near || parents.share > 0) continue;
      n = result->count - result->start[result->n - 1];
      for (PetscInt j = 0; j < n; j++) {
        origins[j] = column[j] - parents.low;
        weights[j] = value[j];
      }
      continue;
    }
    for (PetscInt j = 0; j < n; j++) {
      *column++ = origins[j] + parents.low;
      *value++  = weights[j] * (1 - parents.share);
      if (parents.share == 0) continue;
      *column++ = origins[j] + parents.high;
      *value++  = weights[j] * parents.share;
    }
    result->count = (PetscInt)(column - result->column);
    RowWriterEndRow(result);
  }
}

PetscErrorCode CoarseningInterpolation(const Coarsening *c, Mat *P)
{
  const Direction *along = c->fine->along;
  const PetscInt   n     = GridLocalSize(c->fine);
  RowWriter        writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(c->fine->comm, n, (PetscInt64)n << c->fine->dim, &writer));
  for (PetscInt z = DirectionBegin(&along[2]); z < DirectionEnd(&along[2]); z++)
    for (PetscInt y = DirectionBegin(&along[1]); y < DirectionEnd(&along[1]); y++) WriteLine(c, y, z, &writer);
  *P = NULL;
  PetscCall(RowWriterFinish(&writer, c->fine->comm, GridLocalSize(c->coarse), P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
