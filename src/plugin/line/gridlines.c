/* Lines along one direction of a DMDA: the choice of the direction from the couplings, and the numbering of the rows along it. */
#include "core/sys/collective.h"
#include "plugin/line/couplings.h"
#include "plugin/line/lines.h"

enum {
  SAMPLE_ROWS  = 8192, /* on each rank, are enough for means over the rows, */
  SAMPLE_LINES = 128,  /* if they lie on so many grid lines */
  REACH        = 2     /* stencil widths; the product of two operators on the grid still fits it */
};

/*
  A direction's lead is the logarithm of its couplings over the strongest of the others', where that is positive. Semicoarsening
  handles a constant anisotropy across the lines, but not one that varies, so its standard deviation outweighs a like lead.
*/
static const PetscReal spreadPenalty = 4;
/* Leads within about a tenth are ties. They go to lines that need no messages, and then to lines that need no reordering. */
static const PetscReal uncutBonus = 0.1, contiguousBonus = 0.05;

/* Faults and wells reach beyond the stencil in no more than this fraction of the rows. */
static const PetscReal maxFarFraction = 0.2;

static const char directionNames[] = "xyz";

/* Sums over the rows, for each direction. */
typedef struct {
  PetscReal count;
  PetscReal farRows;                   /* rows that reach too far for the stencil, as most do in another numbering */
  PetscReal lead[3];                   /* its lead, in the rows where it has one */
  PetscReal anisotropy[3], squares[3]; /* the logarithm of the ratio of the other two, and its square */
} DirectionSums;

static void SumRun(const CouplingsRun *run, DirectionSums *total)
{
  DirectionSums sums = *total;

  for (PetscInt r = 0; r < run->n; r++) {
    PetscReal side[3][2], level[3];

    for (int d = 0; d < 3; d++)
      for (int s = 0; s < 2; s++) side[d][s] = run->side[d][s][r];
    if (run->far[r] != 0) sums.farRows++;
    if (!CouplingsLevels(side, level)) continue;
    sums.count++;
    for (int d = 0; d < 3; d++) {
      const PetscReal one = level[(d + 1) % 3], other = level[(d + 2) % 3];

      sums.lead[d] -= PetscMax(one, other); /* the strongest has level 0 */
      sums.anisotropy[d] += one - other;
      sums.squares[d] += (one - other) * (one - other);
    }
  }
  *total = sums;
}

/* Each of a node's rows has its own runs. They are taken from a sample of the grid lines along x. */
static PetscErrorCode SumRows(const Grid *grid, PetscInt dof, PetscInt reach, Mat A, DirectionSums *sums)
{
  const PetscInt length = DirectionEnd(&grid->along[0]) - DirectionBegin(&grid->along[0]), n = GridLocalSize(grid);
  const PetscInt nlines = length ? n / length : 0, stride = PetscMax(PetscMin(n * dof / SAMPLE_ROWS, nlines / SAMPLE_LINES), 1);
  CouplingsRun   run;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  for (PetscInt group = 0; group < nlines; group += stride) {
    const PetscInt first = length * SampleIndex(group, stride, nlines);

    for (PetscInt c = 0; c < dof; c++)
      for (PetscInt x = 0; x < length; x += run.n) {
        CouplingsOfRun(grid, dof, reach, &rows, (first + x) * dof + c, &run);
        SumRun(&run, sums);
      }
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(grid->comm, MPIU_SUM, sizeof(*sums) / sizeof(PetscReal), (PetscReal *)sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The variance of the anisotropy across lines in direction d. */
static PetscReal Spread(const Grid *grid, const DirectionSums *sums, PetscInt d)
{
  const PetscReal count = PetscMax(sums->count, 1);

  if (grid->along[(d + 1) % 3].n == 1 || grid->along[(d + 2) % 3].n == 1) return 0;
  return PetscMax(sums->squares[d] / count - PetscSqr(sums->anisotropy[d] / count), 0);
}

/* Lines should follow the strongest couplings, so a direction's score starts as its mean lead. */
static PetscReal ScoreDirection(const Grid *grid, const DirectionSums *sums, PetscInt d, LineUse use)
{
  PetscReal score = sums->lead[d] / PetscMax(sums->count, 1);

  if (use == USE_MULTIGRID) score -= spreadPenalty * PetscSqrtReal(Spread(grid, sums, d));
  if (grid->along[d].nranks == 1) score += uncutBonus;
  if (d == 0) score += contiguousBonus;
  return score;
}

/* The direction of the lines, or -1 if each node is to be its own line. */
static PetscErrorCode ChooseDirection(PC pc, const Grid *grid, const DirectionSums *sums, LineUse use, PetscInt *direction)
{
  PetscReal best = PETSC_MIN_REAL;

  PetscFunctionBegin;
  *direction = 0;
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscReal score = ScoreDirection(grid, sums, d, use);

    if (grid->along[d].n == 1) continue;
    PetscCall(
      PetscInfo(pc, "The couplings give lines along %c the score %.3g; the highest wins\n", directionNames[d], (double)score));
    if (score <= best) continue;
    best       = score;
    *direction = d;
  }
  if (use == USE_MULTIGRID && GridSize(grid) == grid->along[*direction].n &&
      (GridSize(grid) > MAX_LINE_NODES || sums->farRows > 0)) {
    PetscCall(PetscInfo(pc, "The grid is one line, too long or too wide to solve on one rank, so it is coarsened instead\n"));
    *direction = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid with the line's direction, if any, shrunk to one node. The ranks that split that direction split another instead. */
static PetscErrorCode CreateGridOfLines(const Grid *grid, PetscInt axis, Grid **result)
{
  PetscInt n[3], nranks[3], split = 0;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    n[d]      = d == axis ? 1 : grid->along[d].n;
    nranks[d] = d == axis ? 1 : grid->along[d].nranks;
  }
  for (PetscInt d = 0; d < grid->dim; d++)
    if (n[d] / nranks[d] >= n[split] / nranks[split]) split = d;
  if (axis >= 0) nranks[split] *= grid->along[axis].nranks;
  PetscCall(GridCreate(grid->comm, grid->dim, n, nranks, result));
  for (PetscInt d = 0; d < grid->dim; d++) {
    Direction *along = &(*result)->along[d];

    if (d == axis) continue;
    along->periodic = grid->along[d].periodic;
    PetscCall(PetscArraycpy(along->width, grid->along[d].width, n[d] + 1));
    if (nranks[d] == grid->along[d].nranks) PetscCall(PetscArraycpy(along->cut, grid->along[d].cut, nranks[d] + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the rows of an owned node their new numbers. Its line is known, unless the node is this rank's first on it. */
static void NumberNode(const Grid *grid, PetscInt axis, const PetscInt node[3], const Lines *lines, PetscInt *line,
                       PetscInt target[])
{
  const PetscInt length = lines->size / lines->dof;
  PetscInt       place  = axis < 0 ? 0 : node[axis];

  if (axis < 0 || place == DirectionBegin(&grid->along[axis]))
    *line = GridIndex(lines->grid, (PetscInt[]){axis == 0 ? 0 : node[0], axis == 1 ? 0 : node[1], axis == 2 ? 0 : node[2]});
  if (lines->folded) place = 2 * place < length ? 2 * place : 2 * (length - place) - 1;
  for (PetscInt c = 0; c < lines->dof; c++) target[c] = *line * lines->size + place * lines->dof + c;
}

/*
  Rows are visited in the grid's order. `current` holds the lines in progress: one for lines along x, a grid row of them for lines
  along y, and a plane for lines along z.
*/
static PetscErrorCode NumberRows(const Grid *grid, PetscInt axis, Lines *lines)
{
  const PetscInt n = GridLocalSize(grid);
  PetscInt       node[3], *current, count = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < axis; d++) count *= DirectionEnd(&grid->along[d]) - DirectionBegin(&grid->along[d]);
  PetscCall(PetscMalloc1(count, &current));
  PetscCall(PetscMalloc1(n * lines->dof + 1, &lines->target));
  GridFirst(grid, node);
  for (PetscInt i = 0, j = 0; i < n; i++, j = j + 1 < count ? j + 1 : 0, GridNext(grid, node))
    NumberNode(grid, axis, node, lines, &current[j], lines->target + i * lines->dof);
  PetscCall(PetscFree(current));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberAlong(const Grid *grid, PetscInt axis, PetscInt dof, Lines *lines)
{
  PetscFunctionBegin;
  lines->dof    = dof;
  lines->folded = (PetscBool)(axis >= 0 && grid->along[axis].periodic);
  PetscCall(CreateGridOfLines(grid, axis, &lines->grid));
  PetscCall(LinesSetUniform(lines, GridLocalSize(lines->grid), (axis < 0 ? 1 : grid->along[axis].n) * dof));
  PetscCall(NumberRows(grid, axis, lines));
  if (axis < 0) PetscCall(PetscStrncpy(lines->description, "the nodes of the DMDA", sizeof(lines->description)));
  else
    PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "along %c of the DMDA, of size %" PetscInt_FMT "%s",
                            directionNames[axis], lines->size, grid->along[axis].nranks > 1 ? ", redistributed" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesFromDMDA(PC pc, DM da, Mat A, PCLineAxis axis, LineUse use, Lines *lines)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)A);
  PetscInt      dim, dof, width, n, direction = -1;
  PetscMPIInt   relation;
  PetscBool     mismatch;
  DirectionSums sums = {0};
  Grid         *grid;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)da), &relation));
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetInfo(da, &dim, NULL, NULL, NULL, NULL, NULL, NULL, &dof, &width, NULL, NULL, NULL, NULL));
  PetscCheck((PetscInt)axis <= dim, comm, PETSC_ERR_USER_INPUT,
             "The line axis is %c, but the DMDA is %" PetscInt_FMT
             "D; -pc_line_axis or -pc_fracmg_line_axis auto follows the strongest couplings",
             directionNames[axis - 1], dim);
  PetscCall(GridCreateFromDMDA(da, &grid));
  grid->comm = comm;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  mismatch = (PetscBool)(n != GridLocalSize(grid) * dof);
  PetscCall(ReduceAny(comm, &mismatch));
  if (!mismatch) PetscCall(SumRows(grid, dof, REACH * PetscMax(width, 1), A, &sums));
  if (!mismatch && sums.farRows <= maxFarFraction * sums.count) {
    if (axis) direction = (PetscInt)axis - 1;
    else if (use != USE_NODES) PetscCall(ChooseDirection(pc, grid, &sums, use, &direction));
    PetscCall(NumberAlong(grid, direction, dof, lines));
    if (direction >= 0) lines->spread = Spread(grid, &sums, direction);
  }
  PetscCall(GridDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
