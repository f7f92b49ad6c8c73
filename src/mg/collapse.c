#include "mg/collapse.h"
#include "sparse/writer.h"
#include "support/collective.h"

enum {
  SAMPLES = 16, /* nodes of each line */
  MARGIN  = 2   /* nodes left out at its ends, whose rows hold the boundary conditions of the line's own direction */
};

/* Interpolation weights that are off by a fifth still give a good coarse correction. */
static const PetscReal largestDeviation = 0.2;
/* The Krylov method absorbs this share of lines that deviate more, such as those at corners. */
static const PetscReal fewLines = 0.005;
/* A row whose couplings to opposite sides differ by this factor lies at a jump. Smooth grading stays well below it. */
static const PetscReal jumpRatio = 20;
/* A few rows at jumps cost an iteration or two; an interface has more than this share of them. */
static const PetscReal fewJumps = 0.002;
/* A jump does not matter in a direction whose level is below this, which is 2e-9 of the strongest. */
static const PetscReal negligibleLevel = -20;
/* One choice of directions suits all rows while the logarithm of the anisotropy has this variance, or about a factor of 2. */
static const PetscReal largestVariance = 0.5;
/* A coupling this far below the opposite one is the rounding error of a sum that should be 0. */
static const PetscReal missingSide = 1e-12;

/* The sampled rows of one line, summed over each line that they couple to. The line itself comes first. */
typedef struct {
  PetscInt n, *line;
  PetscReal (*sum)[SAMPLES];
} Table;

static void AddRow(const Lines *lines, const Rows *rows, PetscInt r, PetscInt sample, Table *table)
{
  const PetscReal sign = RowsDiagonal(rows, r) < 0 ? -1 : 1;

  for (PetscInt k = 0, n = RowsIsIsolated(rows, r) ? 0 : RowsLength(rows, r); k < n; k++) {
    const Entry    entry = RowsEntry(rows, r, k);
    const PetscInt line  = entry.column / lines->size;
    PetscInt       j     = 0;

    if (lines->dof > 1 && entry.column % lines->dof != r % lines->dof) continue;
    while (j < table->n && table->line[j] != line) j++;
    if (j == table->n) memset(table->sum[table->n++], 0, sizeof(*table->sum));
    table->line[j] = line;
    table->sum[j][sample] += sign * entry.value;
  }
}

static void FillTable(const Lines *lines, const Rows *rows, PetscInt i, Table *table)
{
  const PetscInt nodes = lines->size / lines->dof, margin = PetscMin(MARGIN, (nodes - 1) / 2), span = nodes - 2 * margin;
  const PetscInt nsamples = PetscMin(span, SAMPLES);

  table->n       = 1;
  table->line[0] = rows->firstColumn / lines->size + i;
  memset(table->sum[0], 0, sizeof(*table->sum));
  for (PetscInt s = 0; s < nsamples; s++) {
    const PetscInt node = margin + (PetscInt)((PetscInt64)(2 * s + 1) * span / (2 * nsamples));

    for (PetscInt c = 0; c < lines->dof; c++) AddRow(lines, rows, i * lines->size + node * lines->dof + c, s, table);
  }
}

/* How far the samples' couplings to other lines are from multiples of their total, relative to it. */
static PetscReal Deviation(const Table *table, const PetscScalar total[])
{
  PetscReal whole = 0, deviation = 0;

  for (PetscInt j = 1; j < table->n; j++) whole += PetscAbsScalar(total[j]);
  for (PetscInt s = 0; s < SAMPLES && whole > 0; s++) {
    PetscReal part = 0;

    for (PetscInt j = 1; j < table->n; j++) part += PetscAbsReal(table->sum[j][s]);
    for (PetscInt j = 1; j < table->n; j++) deviation += PetscAbsReal(table->sum[j][s] - total[j] * part / whole) / whole;
  }
  return deviation;
}

/* Writes the table's totals as a row, and says whether they stand for all its samples. */
static PetscBool WriteRow(const Table *table, RowWriter *writer)
{
  PetscScalar *total = writer->value + writer->count;

  for (PetscInt j = 0; j < table->n; j++) {
    RowWriterAdd(writer, table->line[j], 0);
    for (PetscInt s = 0; s < SAMPLES; s++) total[j] += table->sum[j][s];
  }
  if (total[0] == 0) total[0] = 1; /* a line of Dirichlet rows */
  RowWriterEndRow(writer);
  return (PetscBool)(Deviation(table, total) < largestDeviation);
}

PetscErrorCode CollapseLines(const Lines *lines, Mat *B, PetscBool *faithful)
{
  MPI_Comm  comm      = PetscObjectComm((PetscObject)lines->matrix);
  PetscInt  counts[2] = {lines->n, 0}, longest = 0;
  RowWriter writer;
  Table     table;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(lines->matrix, &rows));
  for (PetscInt r = 0; r < rows.n; r++) longest = PetscMax(longest, RowsLength(&rows, r));
  longest = 1 + longest * SAMPLES * lines->dof;
  PetscCall(PetscMalloc2(longest, &table.line, longest, &table.sum));
  PetscCall(
    RowWriterCreate(comm, lines->n, PetscMin((PetscInt64)lines->n * longest, (PetscInt64)RowsEntries(&rows) + lines->n), &writer));
  for (PetscInt i = 0; i < lines->n; i++) {
    FillTable(lines, &rows, i, &table);
    counts[1] += !WriteRow(&table, &writer);
  }
  PetscCall(PetscFree2(table.line, table.sum));
  PetscCall(RowsRestore(&rows));
  *B = NULL;
  PetscCall(RowWriterFinish(&writer, comm, lines->n, B));
  PetscCall(ReduceInts(comm, MPI_SUM, 2, counts));
  *faithful = (PetscBool)((PetscReal)counts[1] <= fewLines * (PetscReal)counts[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums over the rows. A level is the logarithm of a direction's strength, relative to the row's strongest. */
typedef struct {
  PetscReal count, jumps, level[3], squares[3]; /* squares[d] is of the difference between the other two levels */
} Tally;

static void TallyRow(const Grid *grid, const Couplings *c, Tally *tally)
{
  PetscReal level[3];

  if (!CouplingsLevels(c, level)) return;
  tally->count++;
  for (int d = 0; d < 3; d++) {
    const PetscReal low = PetscMin(c->side[d][0], c->side[d][1]), high = PetscMax(c->side[d][0], c->side[d][1]);
    const PetscBool matters = (PetscBool)(grid->along[d].n > 2 && level[d] > negligibleLevel);

    if (matters && low > 0 && high > jumpRatio * low) tally->jumps++;
    tally->level[d] += level[d];
    tally->squares[d] += PetscSqr(level[(d + 1) % 3] - level[(d + 2) % 3]);
  }
}

PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *even)
{
  Tally tally = {0};
  Rows  rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(B, &rows));
  for (PetscInt i = 0; i < rows.n; i++) {
    const Couplings c = CouplingsOfRow(grid, 1, &rows, i);

    TallyRow(grid, &c, &tally);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(grid->comm, MPIU_SUM, sizeof(tally) / sizeof(PetscReal), (PetscReal *)&tally));
  tally.count = PetscMax(tally.count, 1);
  *even       = PETSC_TRUE;
  for (int d = 0; d < 3; d++) {
    const int       e = (d + 1) % 3, f = (d + 2) % 3;
    const PetscReal variance = tally.squares[d] / tally.count - PetscSqr((tally.level[e] - tally.level[f]) / tally.count);
    const PetscBool plane    = (PetscBool)(grid->along[e].n > 1 && grid->along[f].n > 1);
    const PetscBool rough    = (PetscBool)(variance > largestVariance || tally.jumps > fewJumps * tally.count);

    strength[d] = PetscExpReal(tally.level[d] / tally.count);
    /* With one direction the weights are exact; with more, only for smooth couplings of one shape. */
    if (plane && rough) *even = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LacksOneSide(const PetscReal side[2])
{
  return (PetscBool)(PetscAbsReal(PetscMin(side[0], side[1])) < missingSide * PetscMax(side[0], side[1]));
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
  PetscInt  node[3];
  RowWriter writer;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(B, &rows));
  PetscCall(RowWriterCreate(c->fine->comm, rows.n, (PetscInt64)rows.n << c->fine->dim, &writer));
  GridFirst(c->fine, node);
  for (PetscInt i = 0; i < rows.n; i++, GridNext(c->fine, node)) {
    const Couplings couplings = CouplingsOfRow(c->fine, 1, &rows, i);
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
