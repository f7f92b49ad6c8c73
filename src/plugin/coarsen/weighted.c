/*
  The geometric coarsener for an assembled matrix on a DMDA: semicoarsening of the grid of lines, with interpolation weights from
  the couplings of the collapsed matrix B. If a row's couplings towards the two sides of a direction add up to b₋ and b₊, the
  weights in that direction are b₋ / (b₋ + b₊) and b₊ / (b₋ + b₊). P is the tensor product of the directions' weights.
*/
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "plugin/coarsen/coarsener.h"
#include "plugin/line/couplings.h"

enum {
  REACH = 2 /* the widest stencil that geometric coarsening suits */
};

/* A row whose couplings to opposite sides differ by this factor lies at a jump. Smooth grading stays well below it. */
static const PetscReal jumpRatio = 20;
/* A few rows at jumps cost an iteration or two; an interface has more than this share of them, or this number. */
static const PetscReal fewJumps = 0.002, maxJumps = 12;
/*
  An interior row is dominant if its sum exceeds its couplings, and balanced if it is below this share of them. A mix of both is a
  jump in the reaction.
*/
static const PetscReal balancedExcess = 0.05;
/*
  A coupling to a distant line, or of the wrong sign, makes an outlier from this share of the strongest on. Each costs some
  iterations.
*/
static const PetscReal outlierShare = 0.6, fewOutliers = 2;
/* A jump does not matter in a direction whose strength, relative to the strongest, has a logarithm below this: 2e-9. */
static const PetscReal negligibleLog = -20;
/* A coupling this far below the opposite one is the rounding error of a sum that should be 0. */
static const PetscReal missingSide = 1e-12;

static PetscBool LacksOneSide(const PetscReal side[2])
{
  return (PetscBool)(PetscAbsReal(PetscMin(side[0], side[1])) < missingSide * PetscMax(side[0], side[1]));
}

/* Sums over the rows. Each direction's strength is relative to the row's strongest. */
typedef struct {
  PetscReal count, jumps, dominant, balanced;
  PetscReal outliers;                   /* rows on which algebraically smooth errors are not geometrically smooth */
  PetscReal logStrength[3], squares[3]; /* squares[d] is of the difference between the other two logarithms */
} DirectionTally;

/*
  A missing side inside the grid is an internal Neumann boundary, and so a jump, unless the row's sum shows a Dirichlet neighbour.
*/
static PetscBool LiesAtJump(const Direction *along, PetscInt node, const PetscReal side[2], PetscReal excess)
{
  const PetscReal low = PetscMin(side[0], side[1]), high = PetscMax(side[0], side[1]);

  if (!LacksOneSide(side)) return (PetscBool)(low > 0 && high > jumpRatio * low);
  return (PetscBool)((along->periodic || (node > 0 && node < along->n - 1)) && high > jumpRatio * excess);
}

static void TallyDominance(const Couplings *c, DirectionTally *tally)
{
  PetscReal couplings = 0;

  for (int d = 0; d < 3; d++) {
    if (LacksOneSide(c->side[d])) return;
    couplings += c->side[d][0] + c->side[d][1];
  }
  tally->dominant += c->excess > couplings;
  tally->balanced += c->excess < balancedExcess * couplings;
}

static void TallyRow(const Grid *grid, const PetscInt node[3], Couplings *c, DirectionTally *tally)
{
  PetscReal logStrength[3], strongest = 0, wrongSign = 0;

  if (!CouplingsLevels(c->side, logStrength)) return;
  tally->count++;
  TallyDominance(c, tally);
  for (int d = 0; d < 3; d++) {
    const PetscBool matters = (PetscBool)(grid->along[d].n > 2 && logStrength[d] > negligibleLog);

    if (matters && LiesAtJump(&grid->along[d], node[d], c->side[d], c->excess)) tally->jumps++;
    tally->logStrength[d] += logStrength[d];
    tally->squares[d] += PetscSqr(logStrength[(d + 1) % 3] - logStrength[(d + 2) % 3]);
    strongest = PetscMax(strongest, PetscMax(c->side[d][0], c->side[d][1]));
    wrongSign = PetscMax(wrongSign, -PetscMin(c->side[d][0], c->side[d][1]));
  }
  if (PetscMax(PetscAbsReal(c->far), wrongSign) > outlierShare * strongest) tally->outliers++;
}

PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *smooth)
{
  DirectionTally  tally = {0};
  PetscInt        node[3];
  CouplingsCursor cursor = {0};
  Rows            rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(B, &rows));
  GridFirst(grid, node);
  for (PetscInt i = 0; i < rows.n; i++, GridNext(grid, node)) {
    Couplings c = CouplingsOfRow(grid, REACH, &rows, i, &cursor);

    TallyRow(grid, node, &c, &tally);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(grid->comm, MPIU_SUM, sizeof(tally) / sizeof(PetscReal), (PetscReal *)&tally));
  tally.count = PetscMax(tally.count, 1);
  *smooth     = (PetscBool)(tally.outliers <= fewOutliers && PetscMin(tally.dominant, tally.balanced) <= fewOutliers);
  for (int d = 0; d < 3; d++) {
    const int       e = (d + 1) % 3, f = (d + 2) % 3;
    const PetscReal variance =
      tally.squares[d] / tally.count - PetscSqr((tally.logStrength[e] - tally.logStrength[f]) / tally.count);
    const PetscBool plane = (PetscBool)(grid->along[e].n > 1 && grid->along[f].n > 1);
    const PetscBool rough =
      (PetscBool)(variance > MAX_ANISOTROPY_VARIANCE || tally.jumps > PetscMin(fewJumps * tally.count, maxJumps));

    strength[d] = PetscExpReal(tally.logStrength[d] / tally.count);
    /* With one direction the weights are exact; with more, only for smooth couplings of one shape. */
    if (plane && rough) *smooth = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A missing side is a Dirichlet neighbour, whose coupling shows as the row's sum. That is ambiguous if two directions lack a side.
  Then, and for couplings of the wrong sign, the weights are linear.
*/
static void ChooseWeights(const Couplings *c, const Parents *parents, int d, PetscReal weights[2])
{
  const PetscReal *side    = c->side[d];
  const PetscBool  lacks   = LacksOneSide(side);
  const PetscBool  corner  = (PetscBool)(LacksOneSide(c->side[(d + 1) % 3]) || LacksOneSide(c->side[(d + 2) % 3]));
  const PetscBool  trusted = (PetscBool)(lacks ? !corner : side[0] > 0 && side[1] > 0);
  const PetscReal  total   = side[0] + side[1] + (lacks ? PetscMax(c->excess, 0) : 0);

  weights[0] = trusted ? side[0] / total : 1 - parents->share;
  weights[1] = trusted ? side[1] / total : parents->share;
}

static PetscErrorCode CreateInterpolation(Mat B, const Coarsening *c, Mat *P)
{
  PetscInt        node[3];
  RowWriter       writer;
  CouplingsCursor cursor = {0};
  Rows            rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(B, &rows));
  PetscCall(RowWriterCreate(c->fine->comm, rows.n, (PetscInt64)rows.n << c->fine->dim, &writer));
  GridFirst(c->fine, node);
  for (PetscInt i = 0; i < rows.n; i++, GridNext(c->fine, node)) {
    const Couplings couplings = CouplingsOfRow(c->fine, REACH, &rows, i, &cursor);
    PetscReal       weights[3][2];

    for (int d = 0; d < 3; d++) ChooseWeights(&couplings, &c->parents[d][node[d]], d, weights[d]);
    CoarseningWriteRow(c, node, weights, &writer);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(RowWriterFinish(&writer, c->fine->comm, GridLocalSize(c->coarse), P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accepts_Weighted(const CoarsenerContext *ctx, const CoarsenerLevel *finest, PetscBool *accepts)
{
  *accepts = (PetscBool)(ctx->geometric && finest->A);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetUp_Weighted(CoarsenerContext *ctx, const CoarsenerLevel *finest)
{
  ctx->report       = (CoarsenerReport){.method = "geometric", .sweeps = 1};
  ctx->coarsestSize = GridCoarsestSize(finest->grid);
  return PETSC_SUCCESS;
}

static PetscErrorCode Coarsen_Weighted(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse)
{
  PetscReal strength[3];
  PetscBool directions[3], smooth;
  Vec       unused;

  PetscFunctionBegin;
  PetscCall(CollapsedStrength(fine->A, fine->grid, strength, &smooth));
  if (!GridChooseDirections(fine->grid, strength, directions)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarseningCreate(fine->grid, directions, &coarse->coarsening));
  coarse->grid = coarse->coarsening.coarse;
  PetscCall(CreateInterpolation(fine->A, &coarse->coarsening, &coarse->P));
  PetscCall(MaskDirichlet(fine->A, &coarse->coarsening, 1, coarse->P, &unused));
  PetscCall(CoarseOperatorForm(fine->A, coarse->P, unused, &coarse->A));
  PetscCall(VecDestroy(&unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Coarsener weightedCoarsener = {.accepts = Accepts_Weighted, .setup = SetUp_Weighted, .coarsen = Coarsen_Weighted};
