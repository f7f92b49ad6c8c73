/*
  Row statistics of a user's matrix, and their comparison. Operator-dependent interpolation depends only on the ratios within a
  row, so those are compared, as rough logarithms. The depth of a coupling is the logarithm of the row's strongest over it.
*/
#include "plugin/repair/statistics.h"
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"

/* In quarters of an octave: */
enum {
  NOISE    = 172, /* 1e-13; an entry this far below its row's largest may be a rounding error */
  CANCELS  = 21,  /* in a row with couplings of both signs, an entry this far below may be what is left of larger ones */
  CHANGED  = 6,   /* a ratio that changes by more, nearly threefold, spoils its row's interpolation */
  SEVERE   = 20,  /* a single row with such a change, of 32-fold, can double the iterations */
  DOMINANT = 24   /* a row whose sum is above 1/64 of its entries is interpolated as if near a Dirichlet side */
};

enum {
  MAX_COUNT     = UINT8_MAX,
  COMPARED_ROWS = 64, /* in one pass over their bytes */
  BATCH_ROWS    = 256 /* whose entries stay in cache for a second look */
};

/* The Krylov method makes up for this fraction of changed rows. */
static const PetscReal fewRows = 0.005;
/* So large a fraction of the rows are not all wells or faults. */
static const PetscReal manyRows = 0.1;

/* Within these sizes of a row, floats hold its couplings down to its rounding errors, and any coarse level's sums of them. */
static const PetscReal smallestRow = 0x1p-80, largestRow = 0x1p100;

/*
  Freivalds's test: u' A v - v' A u is 0 for a symmetric matrix, and if u and v look random, for hardly any other. It is exact in
  integers, on the leading bits of the entries.
*/
typedef struct {
  uint64_t u, v;
} TestVectors;

static inline TestVectors TestVectorsAt(PetscInt index)
{
  const uint64_t product = ((uint64_t)index + 1) * 0x9e3779b97f4a7c15;

  return (TestVectors){product ^ product >> 29, product >> 32};
}

static inline uint64_t DigitsOf(PetscScalar value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  return (bits + (1U << 31)) >> 32;
}

typedef struct {
  PetscScalar sum;
  PetscReal   size;
  PetscInt    nonzeros;
  TestVectors products;
} RowTotals;

/* The block's global columns are listed, or else start at `first`. */
static inline void AddRow(const Block *block, PetscInt i, const PetscInt columns[], PetscInt first, RowTotals *t)
{
  for (ptrdiff_t e = block->start[i], end = block->start[i + 1]; e < end; e++) {
    const PetscScalar value = block->value[e];
    const TestVectors at    = TestVectorsAt(columns ? columns[block->column[e]] : first + block->column[e]);

    if (value == 0) continue;
    t->sum += value;
    t->size += PetscAbsScalar(value);
    t->nonzeros++;
    t->products.u += DigitsOf(value) * at.u;
    t->products.v += DigitsOf(value) * at.v;
  }
}

/* Whether row i has a nonzero on one side of its diagonal, where -1 is the lower one. */
static inline PetscBool CouplesTowards(const Rows *rows, PetscInt i, int side)
{
  const PetscInt outermost = side < 0 ? rows->owned.start[i] : rows->owned.start[i + 1] - 1;

  if (rows->owned.start[i] < rows->owned.start[i + 1] && side * (rows->owned.column[outermost] - i) > 0 &&
      rows->owned.value[outermost] != 0)
    return PETSC_TRUE;
  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (entry.value != 0 && side * (entry.column - rows->firstColumn - i) > 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static inline uint8_t ExcessOf(const Rows *rows, PetscInt i, RowTotals t)
{
  if (t.nonzeros == 0) return ROW_EMPTY;
  if (t.nonzeros == 1 && RowsDiagonal(rows, i) != 0) return ROW_FIXED;
  if (RowSumIsZero(t.sum, t.size)) return ROW_ZERO_SUM;
  return (uint8_t)(QuarterOctaves(t.size) - QuarterOctaves(t.sum));
}

/* The logarithms wrap around after 64 octaves, which is harmless in their differences. 0 stands for zero. */
static void RecordLogarithms(PetscInt n, const PetscScalar value[restrict], uint8_t sizes[restrict])
{
  for (PetscInt e = 0; e < n; e++) {
    const int     octaves = QuarterOctaves(value[e]);
    const uint8_t size    = (uint8_t)octaves;

    sizes[e] = size + (octaves && !size);
  }
}

/* Counts over the rows. A floating component has a first and a last row, which sum to zero and have no coupling beyond them. */
typedef struct {
  PetscInt empty, extreme, first, last, withCouplings[MAX_COUNT + 1];
} RowCounts;

/* Returns their part of the test of symmetry. */
static uint64_t MeasureRows(const Rows *given, PetscInt begin, PetscInt end, RowStatistics *statistics, RowCounts *counts)
{
  const Rows rows     = *given; /* a copy that no store of a byte can change */
  uint8_t   *excesses = statistics->excess, *couplings = statistics->couplings;
  uint64_t   asymmetry = 0;

  for (PetscInt i = begin; i < end; i++) {
    RowTotals t = {0};
    uint8_t   excess, count;

    AddRow(&rows.owned, i, NULL, rows.firstColumn, &t);
    if (rows.nghosts) AddRow(&rows.ghost, i, rows.ghosts, 0, &t);
    asymmetry += TestVectorsAt(rows.firstColumn + i).u * t.products.v - TestVectorsAt(rows.firstColumn + i).v * t.products.u;
    if (!isfinite(t.size)) statistics->nonfinite = PetscMin(statistics->nonfinite, rows.firstColumn + i);
    excesses[i] = excess = ExcessOf(&rows, i, t);
    couplings[i] = count = (uint8_t)PetscClipInterval(t.nonzeros - 1, 0, MAX_COUNT);
    counts->withCouplings[count]++;
    if (excess == ROW_EMPTY) counts->empty++;
    if (count && (t.size < smallestRow ||
                  (t.size > largestRow && isfinite(t.size) && t.size - PetscAbsScalar(RowsDiagonal(&rows, i)) > largestRow)))
      counts->extreme++;
    if (excess == ROW_ZERO_SUM && !counts->first) counts->first = !CouplesTowards(&rows, i, -1);
    if (excess == ROW_ZERO_SUM && !counts->last) counts->last = !CouplesTowards(&rows, i, 1);
  }
  RecordLogarithms(rows.owned.start[end] - rows.owned.start[begin], rows.owned.value + rows.owned.start[begin],
                   statistics->sizes + rows.owned.start[begin]);
  return asymmetry;
}

static PetscInt FindTypical(const PetscInt withCouplings[], PetscInt coupled)
{
  PetscInt typical = MAX_COUNT;

  for (PetscInt seen = withCouplings[typical]; (PetscReal)seen < manyRows * (PetscReal)coupled;) seen += withCouplings[--typical];
  return typical;
}

PetscErrorCode RowStatisticsCreate(Mat A, PetscBool lasting, RowStatistics *statistics)
{
  MPI_Comm  comm      = PetscObjectComm((PetscObject)A);
  RowCounts counts    = {0};
  uint64_t  asymmetry = 0;
  Rows      rows;

  PetscFunctionBegin;
  *statistics = (RowStatistics){.nonfinite = PETSC_MAX_INT};
  PetscCall(RowsGet(A, &rows));
  PetscCall((lasting ? CallocHugeBytes : CallocScratchBytes)((size_t)rows.n + RowsEntries(&rows), &statistics->excess));
  PetscCall(CallocScratch(rows.n, &statistics->couplings));
  statistics->nsizes = RowsEntries(&rows);
  statistics->sizes  = statistics->excess + rows.n;
  if (rows.nghosts) RecordLogarithms(rows.ghost.start[rows.n], rows.ghost.value, statistics->sizes + rows.owned.start[rows.n]);
  for (PetscInt i = 0; i < rows.n; i += BATCH_ROWS)
    asymmetry += MeasureRows(&rows, i, PetscMin(i + BATCH_ROWS, rows.n), statistics, &counts);
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceInts(comm, MPI_MIN, 1, &statistics->nonfinite));
  PetscCall(ReduceInts(comm, MPI_SUM, sizeof(counts) / sizeof(PetscInt), (PetscInt *)&counts));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &asymmetry, 1, MPI_UINT64_T, MPI_SUM, comm));
  statistics->symmetric = (PetscBool)(asymmetry == 0);
  if (statistics->nonfinite == PETSC_MAX_INT) statistics->nonfinite = -1;
  for (int c = 1; c <= MAX_COUNT; c++) statistics->coupled += counts.withCouplings[c];
  statistics->typical       = FindTypical(counts.withCouplings, statistics->coupled);
  statistics->anyEmpty      = (PetscBool)(counts.empty > 0);
  statistics->exceedsFloats = (PetscBool)(counts.extreme > 0);
  statistics->mayFloat      = (PetscBool)(counts.first > 0 && counts.last > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RowStatisticsReset(RowStatistics *statistics)
{
  FreeHuge(statistics->excess);
  FreeHuge(statistics->couplings);
  *statistics = (RowStatistics){0};
}

/* The index in `sizes` of entry k of row i. */
static inline PetscInt SizeIndex(const Rows *rows, PetscInt i, PetscInt k)
{
  const PetscInt *owned = rows->owned.start, e = owned[i] + k;

  return e < owned[i + 1] ? e : owned[rows->n] + rows->ghost.start[i] + e - owned[i + 1];
}

/* The old depth of an entry below the one that is now the strongest. It is known modulo 256, so take the value nearest a guess. */
static inline int OldDepth(uint8_t strongest, uint8_t size, int guess)
{
  return guess + (int8_t)(strongest - size - guess);
}

/* The largest change in the depth of one of row i's couplings. Depths too great to be significant count as equal. */
static int ChangeOfCouplings(const uint8_t before[], const Rows *rows, PetscInt i)
{
  PetscInt positive = 0, negative = 0;
  int      top = 0, change = 0, deepest;
  uint8_t  strongest = 0;

  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (entry.slot == i) continue;
    positive += entry.value > 0;
    negative += entry.value < 0;
    if (QuarterOctaves(entry.value) < top) continue;
    top       = QuarterOctaves(entry.value);
    strongest = before[SizeIndex(rows, i, k)];
  }
  if (top && !strongest) return SEVERE + 1;
  deepest = positive && negative ? CANCELS : NOISE;
  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry   entry = RowsEntry(rows, i, k);
    const uint8_t size  = before[SizeIndex(rows, i, k)];
    const int     is    = entry.value != 0 ? top - QuarterOctaves(entry.value) : deepest;
    const int     was   = size ? OldDepth(strongest, size, entry.value != 0 ? is : NOISE / 2) : deepest;

    if (entry.slot != i) change = PetscMax(change, abs(PetscMin(was, deepest) - PetscMin(is, deepest)));
  }
  return change;
}

/*
  Far from a Dirichlet side, interpolations still suit a row sum that grows, but not one that shrinks, as for a longer time step.
*/
static int ChangeOfExcess(int before, int now)
{
  if (PetscMin(before, now) < DOMINANT) return abs(now - before);
  return before < NOISE ? PetscMin(now - before, SEVERE) : 0;
}

/* Whether some entries have all changed by so nearly one factor that no ratio of two can have changed much. */
static PetscBool ChangeAlike(const uint8_t before[], const uint8_t now[], PetscInt begin, PetscInt end)
{
  int8_t  low = INT8_MAX, high = INT8_MIN;
  uint8_t appeared = 0;

  for (PetscInt e = begin; e < end; e++) {
    const int8_t change = (int8_t)(now[e] - before[e]);

    low  = PetscMin(low, now[e] ? change : INT8_MAX);
    high = PetscMax(high, now[e] ? change : INT8_MIN);
    appeared |= !now[e] != !before[e];
  }
  return (PetscBool)(!appeared && high - low <= CHANGED);
}

/* Whether no excess has changed much, or in its kind. */
static PetscBool ExcessesStay(const uint8_t before[], const uint8_t now[], PetscInt begin, PetscInt end)
{
  uint8_t changed = 0;

  for (PetscInt i = begin; i < end; i++) {
    const uint8_t low = PetscMin(before[i], now[i]), high = PetscMax(before[i], now[i]);

    changed |= (uint8_t)(high - low) > (high < ROW_FIXED ? CHANGED : 0);
  }
  return (PetscBool)!changed;
}

typedef struct {
  PetscInt changed, severe, otherKind;
} ChangedRows;

/* The first test is quick, and usually settles it. */
static void CompareRows(const RowStatistics *before, const RowStatistics *now, const Rows *rows, PetscInt begin, PetscInt end,
                        ChangedRows *counts)
{
  const PetscBool owned = (PetscBool)(!rows->nghosts || rows->ghost.start[begin] == rows->ghost.start[end]);
  const PetscBool alike =
    (PetscBool)(owned && ChangeAlike(before->sizes, now->sizes, rows->owned.start[begin], rows->owned.start[end]));

  if (alike && ExcessesStay(before->excess, now->excess, begin, end)) return;
  for (PetscInt i = begin; i < end; i++) {
    const int was = before->excess[i], is = now->excess[i];

    if (PetscMax(was, is) >= ROW_FIXED) counts->otherKind += was != is;
    else {
      const int couplings = alike ? 0 : ChangeOfCouplings(before->sizes, rows, i), excess = ChangeOfExcess(was, is);

      counts->changed += PetscMax(couplings, excess) > CHANGED;
      counts->severe += PetscMax(couplings, excess) > SEVERE;
    }
  }
}

PetscErrorCode RowStatisticsCompare(const RowStatistics *before, const RowStatistics *now, Mat A, PetscBool *moved)
{
  ChangedRows counts = {.otherKind = before->nsizes != now->nsizes || before->exceedsFloats != now->exceedsFloats};
  Rows        rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  for (PetscInt i = 0; i < rows.n && !counts.otherKind; i += COMPARED_ROWS)
    CompareRows(before, now, &rows, i, PetscMin(i + COMPARED_ROWS, rows.n), &counts);
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)A), MPI_SUM, sizeof(counts) / sizeof(PetscInt), (PetscInt *)&counts));
  *moved = (PetscBool)(counts.otherKind || counts.severe || (PetscReal)counts.changed > fewRows * (PetscReal)now->coupled);
  PetscFunctionReturn(PETSC_SUCCESS);
}
