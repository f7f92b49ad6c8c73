/* Cuts a pencil's rows into runs, and finds the place in a sweep at which each run's transfers can be done. */
#include "mat/modal/runs.h"
#include "core/sys/memory.h"

enum {
  MIN_RUN = 4 /* fewer rows with the same offsets do not repay a run's set-up */
};

static PetscErrorCode AssignPhases(const Pattern *p, PetscInt phase[], Runs *runs)
{
  PetscFunctionBegin;
  PetscCall(ScheduleCreatePhases(p, phase, &runs->phases));
  for (PetscInt i = 0; i < p->n; i++) {
    if (phase[i] < 0) continue;
    for (PetscInt e = p->first[p->kind[i]]; e < p->ghost[p->kind[i]]; e++)
      if (phase[i + p->column[e]] == DEEP) phase[i + p->column[e]] = NEAR;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the entries are lines of three neighbours, the middle one through the diagonal, and equal to their mirror images. */
static PetscBool IsMirrored(const Pencil *pencil, PetscInt first, PetscInt n)
{
  const PetscInt    *column = pencil->pattern.column + first;
  const PetscScalar *k = pencil->k + first, *m = pencil->m + first;

  for (PetscInt e = 0; e < n; e++) {
    const PetscInt along = e + 2 - 2 * (e % 3), across = n - 1 - e;

    if (column[e] != column[e - e % 3] + e % 3) return PETSC_FALSE;
    if (k[e] != k[along] || k[e] != k[across] || m[e] != m[along] || m[e] != m[across]) return PETSC_FALSE;
  }
  return (PetscBool)(column[n / 2] == 0);
}

static PetscBool HaveSameOffsets(const Pattern *p, PetscInt a, PetscInt b)
{
  const PetscInt n = p->first[a + 1] - p->first[a];

  if (p->first[b + 1] - p->first[b] != n) return PETSC_FALSE;
  for (PetscInt e = 0; e < n; e++)
    if (p->column[p->first[a] + e] != p->column[p->first[b] + e]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The longest run from row i with the same offsets, whose rows all share a kind or each have their own; or that row alone. */
static Run FindRun(const Pencil *pencil, const PetscInt phase[], PetscInt i, PetscInt limit)
{
  const Pattern *p = &pencil->pattern;
  const PetscInt k = p->kind[i], n = p->first[k + 1] - p->first[k], step = i + 1 < limit ? p->kind[i + 1] - k : 0;
  Run            run = {i, i + 1, RUN_ALIGNED, phase[i], 0};

  while (run.phase < 0 && run.end < limit && phase[run.end] == run.phase && p->kind[run.end] == k + step * (run.end - i)) {
    if (step && !HaveSameOffsets(p, k, p->kind[run.end])) break;
    run.end++;
  }
  if (run.end - i < MIN_RUN) return (Run){i, i + 1, RUN_IRREGULAR, phase[i], 0};
  if (n == 9 && p->column[p->first[k] + n / 2] == 0) run.shape = RUN_NINE;
  if (!step && (n == 9 || n == 27) && IsMirrored(pencil, p->first[k], n)) run.shape = n == 9 ? RUN_SQUARE : RUN_CUBE;
  return run;
}

static void CutRuns(const Pencil *pencil, const PetscInt phase[], PetscInt maxRows, Runs *runs)
{
  for (PetscInt i = 0, n = pencil->pattern.n; i < n; i = runs->run[runs->n - 1].end) {
    const Run run  = FindRun(pencil, phase, i, PetscMin(i + maxRows, n));
    Run      *last = runs->run + PetscMax(runs->n - 1, 0);

    if (i > 0 && run.shape == RUN_IRREGULAR && last->shape == RUN_IRREGULAR && last->phase == run.phase &&
        i - last->begin < maxRows)
      last->end++;
    else runs->run[runs->n++] = run;
  }
}

/* The last row that a run reads. */
static PetscInt LastRowRead(const Pattern *p, const Run *run)
{
  PetscInt lastRead = 0;

  for (PetscInt i = run->shape == RUN_IRREGULAR ? run->begin : run->end - 1; i < run->end; i++)
    lastRead = PetscMax(lastRead, i + p->column[p->ghost[p->kind[i]] - 1]);
  return lastRead;
}

/* A deep run can be restricted once the sweep has passed both it and the last row that it reads. */
static void FindReady(const Pattern *p, Runs *runs)
{
  for (PetscInt behind = 0, r = 0; r < runs->n; behind++) {
    PetscInt lastRead = 0;

    if (behind == runs->n) lastRead = p->n;
    else if (runs->run[behind].phase == DEEP) lastRead = LastRowRead(p, &runs->run[behind]);
    for (; r < runs->n && (r < behind || runs->run[r].end <= lastRead); r++) runs->run[r].ready = behind;
  }
}

/* The rows of an aligned run have the same offsets, so kernels look up only its first. */
static PetscErrorCode FindDiagonals(const Pattern *p, Runs *runs)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(PatternCountKinds(p), &runs->diagonal));
  for (const Run *run = runs->run; run < runs->run + runs->n; run++)
    for (PetscInt i = run->begin; i < (run->shape == RUN_IRREGULAR ? run->end : run->begin + 1); i++) {
      const PetscInt k     = p->kind[i];
      PetscInt       lower = 0;

      for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) lower += p->column[e] < 0;
      runs->diagonal[k] = lower;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunsCreate(const Pencil *pencil, PetscInt maxRows, Runs *runs)
{
  const Pattern *p = &pencil->pattern;
  PetscInt      *phase;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n, &phase));
  PetscCall(AssignPhases(p, phase, runs));
  PetscCall(CallocHuge(p->n, &runs->run));
  CutRuns(pencil, phase, maxRows, runs);
  FreeHuge(phase);
  FindReady(p, runs);
  PetscCall(FindDiagonals(p, runs));
  PetscCall(CallocHuge(runs->n, &runs->border));
  for (PetscInt r = 0; r < runs->n; r++)
    if (runs->run[r].phase != DEEP) runs->border[runs->nborder++] = runs->run[r];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunsReset(Runs *runs)
{
  PetscFunctionBegin;
  FreeHuge(runs->run);
  FreeHuge(runs->border);
  FreeHuge(runs->diagonal);
  PetscCall(ScheduleReset(&runs->phases));
  PetscFunctionReturn(PETSC_SUCCESS);
}
