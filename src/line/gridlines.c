/* Lines along one direction of a DMDA. */
#include "line/couplings.h"
#include "line/lines.h"
#include "support/collective.h"

enum {
  SAMPLES = 8192, /* rows per rank that decide the direction */
  LONGEST = 65536 /* nodes of a 1D grid that multigrid will gather into one line, and so solve exactly */
};

/* Sums over the sampled rows, for each direction. */
typedef struct {
  PetscReal count, strays;
  PetscReal lead[3];             /* the logarithm of its lead over the other directions, where it leads */
  PetscReal tilt[3], squares[3]; /* the logarithm of the ratio of the other two, and its square */
} Tally;

static void TallyRow(const Grid *grid, const Couplings *c, Tally *tally)
{
  PetscReal strength[3];

  if (!CouplingsLevels(c, strength)) return;
  tally->count++;
  for (int d = 0; d < 3; d++) {
    const int       e = (d + 1) % 3, f = (d + 2) % 3;
    const PetscReal tilt = grid->along[e].n > 1 && grid->along[f].n > 1 ? strength[e] - strength[f] : 0;

    tally->lead[d] += PetscMax(strength[d] - PetscMax(strength[e], strength[f]), 0);
    tally->tilt[d] += tilt;
    tally->squares[d] += tilt * tilt;
  }
}

static PetscErrorCode SampleRows(const Grid *grid, PetscInt dof, PetscInt reach, Mat A, Tally *tally)
{
  Rows rows;

  PetscFunctionBegin;
  *tally = (Tally){0};
  PetscCall(RowsGet(A, &rows));
  for (PetscInt j = 0; j < PetscMin(rows.n, SAMPLES); j++) {
    const Couplings c = CouplingsOfRow(grid, dof, &rows, SampleRow(rows.n, SAMPLES, j));

    if (c.reach > reach) tally->strays++;
    TallyRow(grid, &c, tally);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(grid->comm, MPIU_SUM, sizeof(*tally) / sizeof(PetscReal), (PetscReal *)tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Lines should follow the strongest couplings. Multigrid can also coarsen its way past a constant anisotropy, but not past one
  that varies, so it avoids leaving that to the other directions. Near ties go to lines that need not move.
*/
static PetscInt ChooseDirection(const Grid *grid, const Tally *tally, PetscBool forMultigrid)
{
  const PetscReal count = PetscMax(tally->count, 1);
  PetscReal       best  = PETSC_MIN_REAL;
  PetscInt        axis  = 0;

  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscReal spread = PetscSqrtReal(PetscMax(tally->squares[d] / count - PetscSqr(tally->tilt[d] / count), 0));
    const PetscReal score =
      tally->lead[d] / count - (forMultigrid ? 4 * spread : 0) + (grid->along[d].nranks == 1 ? 0.1 : 0) + (d == 0 ? 0.05 : 0);

    if (grid->along[d].n == 1 || score <= best) continue;
    best = score;
    axis = d;
  }
  return axis;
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

static PetscErrorCode NumberAlong(const Grid *grid, PetscInt axis, PetscInt dof, Lines *lines)
{
  const PetscInt length = axis < 0 ? 1 : grid->along[axis].n, n = GridLocalSize(grid);
  PetscInt       node[3];

  PetscFunctionBegin;
  lines->dof    = dof;
  lines->folded = (PetscBool)(axis >= 0 && grid->along[axis].periodic);
  PetscCall(CreateGridOfLines(grid, axis, &lines->grid));
  PetscCall(LinesSetUniform(lines, GridLocalSize(lines->grid), length * dof));
  PetscCall(PetscMalloc1(n * dof + 1, &lines->target));
  GridFirst(grid, node);
  for (PetscInt i = 0; i < n; i++, GridNext(grid, node)) {
    const PetscInt line =
      GridIndex(lines->grid, (PetscInt[]){axis == 0 ? 0 : node[0], axis == 1 ? 0 : node[1], axis == 2 ? 0 : node[2]});
    PetscInt place = axis < 0 ? 0 : node[axis];

    if (lines->folded) place = 2 * place < length ? 2 * place : 2 * (length - place) - 1;
    for (PetscInt c = 0; c < dof; c++) lines->target[i * dof + c] = line * lines->size + place * dof + c;
  }
  if (axis < 0) PetscCall(PetscStrncpy(lines->description, "the nodes of the DMDA", sizeof(lines->description)));
  else
    PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "along %c of the DMDA, of size %" PetscInt_FMT "%s",
                            "xyz"[axis], lines -> size, grid -> along[axis].nranks > 1 ? ", redistributed" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesFromDMDA(DM da, Mat A, LineAxis axis, LineUse use, Lines *lines)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  PetscInt    dim, dof, width, n, direction;
  PetscMPIInt relation;
  PetscBool   misfit;
  Tally       tally;
  Grid       *grid;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)da), &relation));
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetInfo(da, &dim, NULL, NULL, NULL, NULL, NULL, NULL, &dof, &width, NULL, NULL, NULL, NULL));
  PetscCheck((PetscInt)axis <= dim, comm, PETSC_ERR_USER_INPUT, "The line axis is %c, but the DMDA is %" PetscInt_FMT "D",
             "xyz"[axis - 1], dim);
  PetscCall(GridCreateFromDMDA(da, &grid));
  grid->comm = comm;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  misfit = (PetscBool)(n != GridLocalSize(grid) * dof);
  PetscCall(ReduceAny(comm, &misfit));
  if (!misfit) PetscCall(SampleRows(grid, dof, 2 * PetscMax(width, 1), A, &tally));
  if (!misfit && tally.strays == 0) {
    direction = axis ? (PetscInt)axis - 1 : ChooseDirection(grid, &tally, (PetscBool)(use == USE_MULTIGRID));
    if (use == USE_MULTIGRID && !axis && GridSize(grid) == grid->along[direction].n && GridSize(grid) > LONGEST) direction = -1;
    if (use == USE_NODES) direction = -1;
    PetscCall(NumberAlong(grid, direction, dof, lines));
  }
  PetscCall(GridDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
