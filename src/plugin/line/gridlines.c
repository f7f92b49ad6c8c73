/* Lines along one direction of a DMDA. */
#include "core/sys/collective.h"
#include "plugin/line/couplings.h"
#include "plugin/line/lines.h"

enum {
  REACH   = 2,    /* stencil widths; the product of two operators on the grid still fits it */
  LONGEST = 65536 /* nodes of a 1D grid that multigrid will gather into one line, and so solve exactly */
};

/*
  Multigrid can coarsen its way past a constant anisotropy across the lines, but not past one that varies. So the spread of that
  anisotropy outweighs a lead of like size.
*/
static const PetscReal spreadPenalty = 4;
/* Leads within about a tenth are ties. They go to lines that need no messages, and then to lines that need no reordering. */
static const PetscReal uncutBonus = 0.1, contiguousBonus = 0.05;

/* Faults and wells reach beyond the stencil in no more than this share of the rows. */
static const PetscReal fewStrays = 0.2;

static const char directionNames[] = "xyz";

/* Sums over the rows, for each direction. */
typedef struct {
  PetscReal count;
  PetscReal strays;              /* rows that reach too far for the stencil, as most do in another numbering */
  PetscReal lead[3];             /* the logarithm of its lead over the other directions, where it leads */
  PetscReal tilt[3], squares[3]; /* the logarithm of the ratio of the other two, and its square */
} AxisTally;

static void TallyRun(const CouplingsRun *run, AxisTally *total)
{
  AxisTally tally = *total;

  for (PetscInt r = 0; r < run->n; r++) {
    PetscReal side[3][2], level[3];

    for (int d = 0; d < 3; d++)
      for (int s = 0; s < 2; s++) side[d][s] = run->side[d][s][r];
    if (run->far[r] != 0) tally.strays++;
    if (!CouplingsLevels(side, level)) continue;
    tally.count++;
    for (int d = 0; d < 3; d++) {
      const PetscReal one = level[(d + 1) % 3], other = level[(d + 2) % 3];

      tally.lead[d] -= PetscMax(one, other); /* the strongest has level 0 */
      tally.tilt[d] += one - other;
      tally.squares[d] += (one - other) * (one - other);
    }
  }
  *total = tally;
}

/* Each of a node's rows has its own runs. They are taken one grid line along x at a time, which stays in cache. */
static PetscErrorCode TallyRows(const Grid *grid, PetscInt dof, PetscInt reach, Mat A, AxisTally *tally)
{
  const PetscInt length = DirectionEnd(&grid->along[0]) - DirectionBegin(&grid->along[0]), n = GridLocalSize(grid);
  CouplingsRun   run;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  for (PetscInt first = 0; first < n; first += length)
    for (PetscInt c = 0; c < dof; c++)
      for (PetscInt x = 0; x < length; x += run.n) {
        CouplingsOfRun(grid, dof, reach, &rows, (first + x) * dof + c, &run);
        TallyRun(&run, tally);
      }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(grid->comm, MPIU_SUM, sizeof(*tally) / sizeof(PetscReal), (PetscReal *)tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines should follow the strongest couplings, so a direction's score starts as its mean lead. */
static PetscReal ScoreDirection(const Grid *grid, const AxisTally *tally, PetscInt d, LineUse use)
{
  const PetscReal count    = PetscMax(tally->count, 1);
  const PetscReal variance = tally->squares[d] / count - PetscSqr(tally->tilt[d] / count);
  PetscReal       score    = tally->lead[d] / count;

  if (use == USE_MULTIGRID && grid->along[(d + 1) % 3].n > 1 && grid->along[(d + 2) % 3].n > 1)
    score -= spreadPenalty * PetscSqrtReal(PetscMax(variance, 0));
  if (grid->along[d].nranks == 1) score += uncutBonus;
  if (d == 0) score += contiguousBonus;
  return score;
}

/* The direction of the lines, or -1 if each node is to be its own line. */
static PetscErrorCode ChooseDirection(PC pc, const Grid *grid, const AxisTally *tally, LineUse use, PetscInt *direction)
{
  PetscReal best = PETSC_MIN_REAL;

  PetscFunctionBegin;
  *direction = 0;
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscReal score = ScoreDirection(grid, tally, d, use);

    if (grid->along[d].n == 1) continue;
    PetscCall(
      PetscInfo(pc, "The couplings give lines along %c the score %.3g; the highest wins\n", directionNames[d], (double)score));
    if (score <= best) continue;
    best       = score;
    *direction = d;
  }
  if (use == USE_MULTIGRID && GridSize(grid) == grid->along[*direction].n && (GridSize(grid) > LONGEST || tally->strays > 0)) {
    PetscCall(PetscInfo(pc, "The grid is one line, too long or too wide to solve on one rank, so it is coarsened instead\n"));
    *direction = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid with the line's direction, if any, shrunk to one node. The ranks along it help to split another direction. */
static PetscErrorCode CreateGridOfLines(const Grid *grid, PetscInt axis, Grid **result)
{
  PetscInt n[3], nranks[3], helped = 0;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    n[d]      = d == axis ? 1 : grid->along[d].n;
    nranks[d] = d == axis ? 1 : grid->along[d].nranks;
  }
  for (PetscInt d = 0; d < grid->dim; d++)
    if (n[d] / nranks[d] >= n[helped] / nranks[helped]) helped = d;
  if (axis >= 0) nranks[helped] *= grid->along[axis].nranks;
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

/* The lines that are under way at once are those of a row along x, or of a layer, for lines along y or z. */
static PetscErrorCode NumberRows(const Grid *grid, PetscInt axis, Lines *lines)
{
  const PetscInt n = GridLocalSize(grid);
  PetscInt       node[3], *underWay, count = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < axis; d++) count *= DirectionEnd(&grid->along[d]) - DirectionBegin(&grid->along[d]);
  PetscCall(PetscMalloc1(count, &underWay));
  PetscCall(PetscMalloc1(n * lines->dof + 1, &lines->target));
  GridFirst(grid, node);
  for (PetscInt i = 0, j = 0; i < n; i++, j = j + 1 < count ? j + 1 : 0, GridNext(grid, node))
    NumberNode(grid, axis, node, lines, &underWay[j], lines->target + i * lines->dof);
  PetscCall(PetscFree(underWay));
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
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  PetscInt    dim, dof, width, n, direction = -1;
  PetscMPIInt relation;
  PetscBool   misfit;
  AxisTally   tally = {0};
  Grid       *grid;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)da), &relation));
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetInfo(da, &dim, NULL, NULL, NULL, NULL, NULL, NULL, &dof, &width, NULL, NULL, NULL, NULL));
  PetscCheck((PetscInt)axis <= dim, comm, PETSC_ERR_USER_INPUT, "The line axis is %c, but the DMDA is %" PetscInt_FMT "D",
             directionNames[axis - 1], dim);
  PetscCall(GridCreateFromDMDA(da, &grid));
  grid->comm = comm;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  misfit = (PetscBool)(n != GridLocalSize(grid) * dof);
  PetscCall(ReduceAny(comm, &misfit));
  if (!misfit) PetscCall(TallyRows(grid, dof, REACH * PetscMax(width, 1), A, &tally));
  if (!misfit && tally.strays <= fewStrays * tally.count) {
    if (axis) direction = (PetscInt)axis - 1;
    else if (use != USE_NODES) PetscCall(ChooseDirection(pc, grid, &tally, use, &direction));
    PetscCall(NumberAlong(grid, direction, dof, lines));
  }
  PetscCall(GridDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
