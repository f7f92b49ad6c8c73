/*
  Block Gauss-Seidel and Jacobi by lines on an AIJ matrix: x_i += A_ii^-1 (b - A x)_i for each line i, with a band LU
  factorisation of each diagonal block A_ii. Lines may differ in size and in bandwidth.
*/
#include "core/sparse/band.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/line/lines.h"

struct Smoother {
  const Lines *lines;
  PetscSF      halo;
  Schedule     schedule;
  PetscInt    *width; /* of each line */
  size_t      *at;    /* where its factors start */
  PetscScalar *factors, *ghost, *work;
  PetscInt    *exchange;  /* by row; see Band */
  PetscBool    exchanged; /* whether any line has exchanged rows */
};

/* The half bandwidth of the diagonal block of the rows from `begin` to `end` - 1. */
static PetscInt BlockWidth(const Block *owned, PetscInt begin, PetscInt end)
{
  PetscInt width = 0;

  for (PetscInt r = begin; r < end; r++)
    for (PetscInt e = owned->start[r]; e < owned->start[r + 1]; e++)
      if (owned->column[e] >= begin && owned->column[e] < end) width = PetscMax(width, PetscAbsInt(owned->column[e] - r));
  return width;
}

PetscErrorCode SmootherCreate(const Lines *lines, Smoother **smoother)
{
  PetscInt  longest = 0;
  Smoother *s;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *smoother = s;
  s->lines  = lines;
  PetscCall(RowsGet(lines->matrix, &rows));
  PetscCall(HaloCreateFromRows(lines->matrix, &rows, &s->halo));
  PetscCall(LinesCreateSchedule(lines, &rows, s->halo, &s->schedule));
  PetscCall(CallocHuge(lines->n + 1, &s->at));
  PetscCall(CallocHuge(lines->n, &s->width));
  for (PetscInt i = 0; i < lines->n; i++) {
    const PetscInt size = lines->start[i + 1] - lines->start[i];

    longest      = PetscMax(longest, size);
    s->width[i]  = BlockWidth(&rows.owned, lines->start[i], lines->start[i + 1]);
    s->at[i + 1] = s->at[i] + (size_t)size * BandRowSize(s->width[i]);
  }
  PetscCall(CallocHuge(s->at[lines->n], &s->factors));
  PetscCall(CallocHuge(rows.n, &s->exchange));
  PetscCall(CallocHuge(rows.nghosts, &s->ghost));
  PetscCall(CallocHuge(longest, &s->work));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherDestroy(Smoother **smoother)
{
  Smoother *s = *smoother;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&s->halo));
  PetscCall(ScheduleReset(&s->schedule));
  FreeHuge(s->width);
  FreeHuge(s->at);
  FreeHuge(s->factors);
  FreeHuge(s->exchange);
  FreeHuge(s->ghost);
  FreeHuge(s->work);
  PetscCall(PetscFree(*smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline Band LineBand(const Smoother *s, PetscInt i)
{
  const PetscInt begin = s->lines->start[i];

  return (Band){s->lines->start[i + 1] - begin, s->width[i], s->factors + s->at[i], s->exchanged ? s->exchange + begin : NULL};
}

PetscErrorCode SmootherFactor(Smoother *s, PetscBool allowSingular, PetscBool *singular)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(s->lines->matrix, &rows));
  *singular    = PETSC_FALSE;
  s->exchanged = PETSC_TRUE;
  for (PetscInt i = 0; i < s->lines->n; i++) {
    const Band     band  = LineBand(s, i);
    const PetscInt begin = s->lines->start[i], end = begin + band.n;

    memset(band.entries, 0, sizeof(PetscScalar) * (s->at[i + 1] - s->at[i]));
    for (PetscInt r = begin; r < end; r++)
      for (PetscInt e = rows.owned.start[r]; e < rows.owned.start[r + 1]; e++)
        if (rows.owned.column[e] >= begin && rows.owned.column[e] < end)
          BandRow(band, r - begin)[rows.owned.column[e] - r] = rows.owned.value[e];
    if (!BandFactor(band, allowSingular, s->work)) *singular = PETSC_TRUE;
  }
  s->exchanged = PETSC_FALSE;
  for (PetscInt r = 0; r < rows.n; r++)
    if (s->exchange[r]) s->exchanged = PETSC_TRUE;
  PetscCall(PetscLogFlops(2.0 * (double)s->at[s->lines->n]));
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)s->halo), singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct Relaxation {
  const Smoother *smoother;
  Rows            rows;
  PetscScalar    *b, *x;
  PetscBool       backward, coupled;
  void (*relax)(const struct Relaxation *relaxation, PetscInt line);
} Relaxation;

/* Two sums halve the chain of dependent additions. */
static inline PetscScalar RowProduct(const Block *block, PetscInt r, const PetscScalar x[])
{
  PetscScalar even = 0, odd = 0;
  PetscInt    e = block->start[r];

  for (; e + 1 < block->start[r + 1]; e += 2) {
    even += block->value[e] * x[block->column[e]];
    odd += block->value[e + 1] * x[block->column[e + 1]];
  }
  return even + odd + (e < block->start[r + 1] ? block->value[e] * x[block->column[e]] : 0);
}

static void RelaxLine(const Relaxation *relaxation, PetscInt i)
{
  const Smoother *s      = relaxation->smoother;
  const Band      band   = LineBand(s, i);
  const PetscInt  begin  = s->lines->start[i];
  const Rows     *rows   = &relaxation->rows;
  const PetscBool ghosts = (PetscBool)(relaxation->coupled && rows->ghost.start[begin + band.n] > rows->ghost.start[begin]);

  for (PetscInt r = 0; r < band.n; r++)
    s->work[r] = relaxation->b[begin + r] - (relaxation->coupled ? RowProduct(&rows->owned, begin + r, relaxation->x) : 0);
  for (PetscInt r = 0; ghosts && r < band.n; r++) s->work[r] -= RowProduct(&rows->ghost, begin + r, s->ghost);
  BandSolve(band, s->work);
  for (PetscInt r = 0; r < band.n; r++) relaxation->x[begin + r] += s->work[r];
}

/* Here b holds the residual, which is updated with the line's rows read as columns. */
static void RelaxLineTranspose(const Relaxation *relaxation, PetscInt i)
{
  const Smoother *s     = relaxation->smoother;
  const Band      band  = LineBand(s, i);
  const PetscInt  begin = s->lines->start[i];
  const Rows     *rows  = &relaxation->rows;

  for (PetscInt r = 0; r < band.n; r++) s->work[r] = relaxation->b[begin + r];
  BandSolveTranspose(band, s->work);
  for (PetscInt r = 0; r < band.n; r++) {
    relaxation->x[begin + r] += s->work[r];
    for (PetscInt k = 0; relaxation->coupled && k < RowsLength(rows, begin + r); k++) {
      const Entry entry = RowsEntry(rows, begin + r, k);

      if (entry.slot < rows->n) relaxation->b[entry.slot] -= entry.value * s->work[r];
      else s->ghost[entry.slot - rows->n] -= entry.value * s->work[r];
    }
  }
}

static void RunStep(void *ctx, PetscInt step)
{
  const Relaxation *relaxation = ctx;
  const Schedule   *schedule   = &relaxation->smoother->schedule;
  const PetscInt    first = ScheduleStart(schedule, step), last = ScheduleStart(schedule, step + 1) - 1;

  for (PetscInt j = first; j <= last; j++)
    relaxation->relax(relaxation, schedule->batches.row[relaxation->backward ? first + last - j : j]);
}

static PetscErrorCode RelaxationEnd(Relaxation *relaxation, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogFlops((relaxation->coupled ? 2.0 * (double)RowsEntries(&relaxation->rows) : 0) +
                          1.5 * (double)relaxation->smoother->at[relaxation->smoother->lines->n]));
  PetscCall(VecRestoreArray(x, &relaxation->x));
  PetscCall(RowsRestore(&relaxation->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherSweep(Smoother *s, PCLineSweep sweep, PetscBool zeroGuess, Vec b, Vec x)
{
  Relaxation relaxation = {.smoother = s,
                           .backward = (PetscBool)(sweep == PC_LINE_SWEEP_BACKWARD),
                           .coupled  = (PetscBool)(sweep != PC_LINE_SWEEP_JACOBI),
                           .relax    = RelaxLine};

  PetscFunctionBegin;
  if (zeroGuess) PetscCall(VecZeroEntries(x));
  PetscCall(RowsGet(s->lines->matrix, &relaxation.rows));
  PetscCall(VecGetArrayRead(b, (const PetscScalar **)&relaxation.b));
  PetscCall(VecGetArray(x, &relaxation.x));
  PetscCall(zeroGuess ? PetscArrayzero(s->ghost, relaxation.rows.nghosts)
                      : HaloUpdate(s->halo, MPIU_SCALAR, relaxation.x, s->ghost));
  if (relaxation.coupled) {
    const Ghosted ghosted = {MPIU_SCALAR, relaxation.x, s->ghost};

    PetscCall(ScheduleSweep(&s->schedule, relaxation.backward, ghosted, RunStep, &relaxation));
  } else
    for (PetscInt i = 0; i < s->lines->n; i++) RelaxLine(&relaxation, i);
  PetscCall(VecRestoreArrayRead(b, (const PetscScalar **)&relaxation.b));
  PetscCall(RelaxationEnd(&relaxation, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherSweepTranspose(Smoother *s, PCLineSweep sweep, Vec r, Vec x)
{
  Relaxation relaxation = {.smoother = s,
                           .backward = (PetscBool)(sweep == PC_LINE_SWEEP_FORWARD),
                           .coupled  = (PetscBool)(sweep != PC_LINE_SWEEP_JACOBI),
                           .relax    = RelaxLineTranspose};

  PetscFunctionBegin;
  PetscCall(RowsGet(s->lines->matrix, &relaxation.rows));
  PetscCall(VecGetArray(r, &relaxation.b));
  PetscCall(VecGetArray(x, &relaxation.x));
  for (PetscInt t = 0; t < s->schedule.nsteps; t++) {
    const PetscInt  step      = relaxation.backward ? s->schedule.nsteps - 1 - t : t;
    const PetscBool interface = (PetscBool)(SchedulePhase(&s->schedule, step) >= 0);

    if (interface) PetscCall(PetscArrayzero(s->ghost, relaxation.rows.nghosts));
    RunStep(&relaxation, step);
    if (interface) PetscCall(HaloAccumulate(s->halo, MPIU_SCALAR, s->ghost, relaxation.b, MPIU_SUM));
  }
  PetscCall(VecRestoreArray(r, &relaxation.b));
  PetscCall(RelaxationEnd(&relaxation, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
