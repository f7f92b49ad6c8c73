/* Coarsening a grid of lines by directions, as its collapsed matrix B suggests. */
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "plugin/coarsen/coarsen.h"
#include "plugin/line/couplings.h"

enum {
  REACH = 2 /* of the stencils that coarsening by directions suits */
};

/* A row whose couplings to opposite sides differ by this factor lies at a jump. Smooth grading stays well below it. */
static const PetscReal jumpRatio = 20;
/* A few rows at jumps cost an iteration or two; an interface has more than this share of them, or this number. */
static const PetscReal fewJumps = 0.002, maxJumps = 12;
/* A row inside the grid is held if its excess passes its couplings, and free if it is below this share of them. */
static const PetscReal freeExcess = 0.05;
/* A coupling to a distant line, or of the wrong sign, counts from this share of the strongest on. Each costs some iterations. */
static const PetscReal strayShare = 0.6, fewStrays = 2;
/* A jump does not matter in a direction whose level is below this, which is 2e-9 of the strongest. */
static const PetscReal negligibleLevel = -20;
/* One choice of directions suits all rows while the logarithm of the anisotropy has this variance, or about a factor of 2. */
static const PetscReal largestVariance = 0.5;
/* A coupling this far below the opposite one is the rounding error of a sum that should be 0. */
static const PetscReal missingSide = 1e-12;

static PetscBool LacksOneSide(const PetscReal side[2])
{
  return (PetscBool)(PetscAbsReal(PetscMin(side[0], side[1])) < missingSide * PetscMax(side[0], side[1]));
}

/* Sums over the rows. A level is the logarithm of a direction's strength, relative to the row's strongest. */
typedef struct {
  PetscReal count, jumps, held, free;
  PetscReal strays;               /* rows whose smooth functions are not those of the grid */
  PetscReal level[3], squares[3]; /* squares[d] is of the difference between the other two levels */
} DirectionTally;

/* A missing side inside the grid is a coast, unless the row's excess shows a Dirichlet neighbour there. */
static PetscBool LiesAtJump(const Direction *along, PetscInt node, const PetscReal side[2], PetscReal excess)
{
  const PetscReal low = PetscMin(side[0], side[1]), high = PetscMax(side[0], side[1]);

  if (!LacksOneSide(side)) return (PetscBool)(low > 0 && high > jumpRatio * low);
  return (PetscBool)((along->periodic || (node > 0 && node < along->n - 1)) && high > jumpRatio * excess);
}

static void TallyExcess(const Couplings *c, DirectionTally *tally)
{
  PetscReal couplings = 0;

  for (int d = 0; d < 3; d++) {
    if (LacksOneSide(c->side[d])) return;
    couplings += c->side[d][0] + c->side[d][1];
  }
  tally->held += c->excess > couplings;
  tally->free += c->excess < freeExcess * couplings;
}

static void TallyRow(const Grid *grid, const PetscInt node[3], Couplings *c, DirectionTally *tally)
{
  PetscReal level[3], strongest = 0, wrongSign = 0;

  if (!CouplingsLevels(c->side, level)) return;
  tally->count++;
  TallyExcess(c, tally);
  for (int d = 0; d < 3; d++) {
    const PetscBool matters = (PetscBool)(grid->along[d].n > 2 && level[d] > negligibleLevel);

    if (matters && LiesAtJump(&grid->along[d], node[d], c->side[d], c->excess)) tally->jumps++;
    tally->level[d] += level[d];
    tally->squares[d] += PetscSqr(level[(d + 1) % 3] - level[(d + 2) % 3]);
    strongest = PetscMax(strongest, PetscMax(c->side[d][0], c->side[d][1]));
    wrongSign = PetscMax(wrongSign, -PetscMin(c->side[d][0], c->side[d][1]));
  }
  if (PetscMax(PetscAbsReal(c->far), wrongSign) > strayShare * strongest) tally->strays++;
}

PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *even)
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
  *even       = (PetscBool)(tally.strays <= fewStrays && PetscMin(tally.held, tally.free) <= fewStrays);
  for (int d = 0; d < 3; d++) {
    const int       e = (d + 1) % 3, f = (d + 2) % 3;
    const PetscReal variance = tally.squares[d] / tally.count - PetscSqr((tally.level[e] - tally.level[f]) / tally.count);
    const PetscBool plane    = (PetscBool)(grid->along[e].n > 1 && grid->along[f].n > 1);
    const PetscBool rough    = (PetscBool)(variance > largestVariance || tally.jumps > PetscMin(fewJumps * tally.count, maxJumps));

    strength[d] = PetscExpReal(tally.level[d] / tally.count);
    /* With one direction the weights are exact; with more, only for smooth couplings of one shape. */
    if (plane && rough) *even = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A missing side is a Dirichlet neighbour, whose coupling shows as the row's excess, unless two directions lack one. */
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

PetscErrorCode CollapsedInterpolation(Mat B, const Coarsening *c, Mat *P)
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
    writer.count += CoarseningRow(c, node, weights, writer.column + writer.count, writer.value + writer.count);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowsRestore(&rows));
  *P = NULL;
  PetscCall(RowWriterFinish(&writer, c->fine->comm, GridLocalSize(c->coarse), P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
