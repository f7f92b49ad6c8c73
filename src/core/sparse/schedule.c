/*
  Sparsity patterns, and the multicolour ordering of a parallel Gauss-Seidel sweep. The phases come from a Jones-Plassmann
  colouring in which all rows of a rank share one priority; the batches from a greedy colouring of each step.
*/
#include "core/sparse/schedule.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

enum {
  TILE      = 128, /* enough rows to fill the batches of several colours, few enough to stay in the first-level cache */
  UNDECIDED = -1
};

PetscErrorCode PatternCreate(PetscInt n, PetscInt64 capacity, Pattern *p)
{
  PetscFunctionBegin;
  *p = (Pattern){.n = n};
  PetscCall(CallocHuge(n, &p->kind));
  PetscCall(CallocHuge(n + 1, &p->first));
  PetscCall(CallocHuge(n, &p->ghost));
  PetscCall(CallocHuge(capacity, &p->column));
  for (PetscInt i = 0; i < n; i++) p->kind[i] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternNumberGhosts(MPI_Comm comm, PetscInt nkinds, Pattern *p, PetscInt *ghosts[])
{
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < nkinds; k++) n += p->first[k + 1] - p->ghost[k];
  PetscCall(PetscMalloc1(n, ghosts));
  p->nghosts = 0;
  for (PetscInt k = 0; k < nkinds; k++)
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) (*ghosts)[p->nghosts++] = p->column[e];
  PetscCall(PetscSortRemoveDupsInt(&p->nghosts, *ghosts));
  for (PetscInt k = 0; k < nkinds; k++)
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++)
      PetscCall(PetscFindInt(p->column[e], p->nghosts, *ghosts, &p->column[e]));
  PetscCall(HaloCreate(comm, p->n, p->nghosts, *ghosts, &p->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternReset(Pattern *pattern)
{
  PetscFunctionBegin;
  FreeHuge(pattern->kind);
  FreeHuge(pattern->first);
  FreeHuge(pattern->ghost);
  FreeHuge(pattern->column);
  PetscCall(PetscSFDestroy(&pattern->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reversing a rank's bits keeps the chains of neighbours with falling priority logarithmically short. */
static PetscInt Priority(PetscMPIInt rank)
{
  PetscInt priority = 0;

  for (int bit = 0; bit < 30; bit++) priority = 2 * priority + ((rank >> bit) & 1);
  return priority;
}

/* The lowest phase that no neighbour on a rank of earlier priority has, or UNDECIDED while one of those is. */
static PetscInt LowestFreePhase(const Pattern *p, PetscInt i, const PetscInt ghostPhase[], const PetscInt earlier[])
{
  const PetscInt k = p->kind[i];

  for (PetscInt phase = 0;; phase++) {
    PetscBool taken = PETSC_FALSE;

    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) {
      if (!earlier[p->column[e]]) continue;
      if (ghostPhase[p->column[e]] == UNDECIDED) return UNDECIDED;
      if (ghostPhase[p->column[e]] == phase) taken = PETSC_TRUE;
    }
    if (!taken) return phase;
  }
}

/* Finds which ghosts belong to ranks of earlier priority, and marks as UNDECIDED the rows that read or are read as ghosts. */
static PetscErrorCode MarkInterface(const Pattern *p, PetscInt phase[], PetscInt ghostPhase[], PetscInt earlier[])
{
  const PetscSFNode *owner;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)p->halo), &rank));
  PetscCall(PetscSFGetGraph(p->halo, NULL, NULL, NULL, &owner));
  for (PetscInt g = 0; g < p->nghosts; g++) {
    earlier[g]    = Priority((PetscMPIInt)owner[g].rank) < Priority(rank);
    ghostPhase[g] = UNDECIDED;
  }
  for (PetscInt i = 0; i < p->n; i++) phase[i] = p->ghost[p->kind[i]] < p->first[p->kind[i] + 1] ? UNDECIDED : INTERIOR;
  PetscCall(HaloAccumulate(p->halo, MPIU_INT, ghostPhase, phase, MPI_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleSetExchanges(Schedule *schedule, PetscSF halo, PetscInt nghosts, const PetscInt ghostPhase[])
{
  PetscInt *slots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nghosts, &slots));
  for (PetscInt q = 0; q < schedule->nphases; q++) {
    PetscInt n = 0;

    for (PetscInt g = 0; g < nghosts; g++)
      if (ghostPhase[g] == q) slots[n++] = g;
    PetscCall(PetscSFDestroy(&schedule->exchanges[q]));
    PetscCall(PetscSFCreateEmbeddedLeafSF(halo, n, slots, &schedule->exchanges[q]));
  }
  PetscCall(PetscFree(slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleCreatePhases(const Pattern *p, PetscInt phase[], Schedule *s)
{
  enum {
    ANY_UNDECIDED,
    PHASES,
    STATES
  };
  PetscInt *ghostPhase, *earlier, state[STATES];

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(p->nghosts, &ghostPhase, p->nghosts, &earlier));
  PetscCall(MarkInterface(p, phase, ghostPhase, earlier));
  do {
    state[ANY_UNDECIDED] = state[PHASES] = 0;
    for (PetscInt i = 0; i < p->n; i++) {
      if (phase[i] == UNDECIDED) phase[i] = LowestFreePhase(p, i, ghostPhase, earlier);
      if (phase[i] == UNDECIDED) state[ANY_UNDECIDED] = 1;
      state[PHASES] = PetscMax(state[PHASES], phase[i] + 1);
    }
    PetscCall(HaloUpdate(p->halo, MPIU_INT, phase, ghostPhase));
    PetscCall(ReduceInts(PetscObjectComm((PetscObject)p->halo), MPI_MAX, STATES, state));
  } while (state[ANY_UNDECIDED]);
  s->nphases = state[PHASES];
  PetscCall(PetscCalloc1(s->nphases, &s->exchanges));
  PetscCall(ScheduleSetExchanges(s, p->halo, p->nghosts, ghostPhase));
  PetscCall(PetscFree2(ghostPhase, earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns each row's phase into its step. */
static void AssignSteps(PetscInt n, PetscInt step[], Schedule *s)
{
  PetscInt ninterior = 0, seen = 0;

  for (PetscInt i = 0; i < n; i++) ninterior += step[i] == INTERIOR;
  s->ntiles = (ninterior + TILE - 1) / TILE;
  s->nsteps = s->ntiles + PetscMax(s->nphases, 1);
  for (PetscInt i = 0; i < n; i++) {
    if (step[i] == INTERIOR) step[i] = 1 + seen++ / TILE;
    else if (step[i] > 0) step[i] += s->ntiles;
  }
}

/* Colours one step's rows greedily and returns the number of colours. `seenBy` records which row last met each colour. */
static PetscInt ColourStep(const Pattern *p, const PetscInt step[], PetscInt n, const PetscInt rows[], PetscInt colour[],
                           PetscInt seenBy[])
{
  PetscInt ncolours = 0;

  for (PetscInt r = 0; r < n; r++) {
    const PetscInt i = rows[r], k = p->kind[i];
    PetscInt       c = 0;

    for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) {
      const PetscInt j = i + p->column[e];

      if (j < i && step[j] == step[i]) seenBy[colour[j]] = i + 1;
    }
    while (seenBy[c] == i + 1) c++;
    colour[i] = c;
    ncolours  = PetscMax(ncolours, c + 1);
  }
  return ncolours;
}

static PetscErrorCode AssignBatches(const Pattern *p, const PetscInt step[], Schedule *s)
{
  PetscInt *colour, *seenBy, *batch, nbatches = 0;
  Groups    steps;

  PetscFunctionBegin;
  PetscCall(GroupsCreate(p->n, step, s->nsteps, &steps));
  PetscCall(PetscMalloc1(s->nsteps + 1, &s->firstBatch));
  PetscCall(CallocHuge(3 * (size_t)p->n + 1, &colour));
  batch  = colour + p->n;
  seenBy = batch + p->n;
  for (PetscInt t = 0; t < s->nsteps; t++) {
    const PetscInt n = steps.start[t + 1] - steps.start[t], *rows = steps.row + steps.start[t];
    const PetscInt ncolours = ColourStep(p, step, n, rows, colour, seenBy);

    s->firstBatch[t] = nbatches;
    for (PetscInt c = 0; c < ncolours; c++) {
      PetscInt count = 0;

      for (PetscInt r = 0; r < n; r++)
        if (colour[rows[r]] == c) batch[rows[r]] = nbatches + count++ / BATCH;
      nbatches += (count + BATCH - 1) / BATCH;
    }
  }
  s->firstBatch[s->nsteps] = nbatches;
  PetscCall(GroupsCreate(p->n, batch, nbatches, &s->batches));
  PetscCall(GroupsReset(&steps));
  FreeHuge(colour);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first and last steps that read each row, for a pattern that is symmetric. */
static PetscErrorCode FindFirstAndLastReaders(const Pattern *p, const PetscInt step[], Schedule *s)
{
  PetscInt *first, *last;

  PetscFunctionBegin;
  PetscCall(CallocHuge(2 * (size_t)p->n, &first));
  last = first + p->n;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt k   = p->kind[i];
    PetscInt       low = step[i], high = step[i];

    for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) {
      low  = PetscMin(low, step[i + p->column[e]]);
      high = PetscMax(high, step[i + p->column[e]]);
    }
    first[i] = low;
    last[i]  = SchedulePhase(s, step[i]) < 0 ? high : s->nsteps;
  }
  PetscCall(GroupsCreate(p->n, first, s->nsteps, &s->opened));
  PetscCall(GroupsCreate(p->n, last, s->nsteps + 1, &s->closed));
  FreeHuge(first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleCreate(const Pattern *pattern, Schedule *schedule)
{
  PetscInt *step;

  PetscFunctionBegin;
  PetscCall(CallocHuge(pattern->n, &step));
  PetscCall(ScheduleCreatePhases(pattern, step, schedule));
  AssignSteps(pattern->n, step, schedule);
  PetscCall(AssignBatches(pattern, step, schedule));
  PetscCall(FindFirstAndLastReaders(pattern, step, schedule));
  FreeHuge(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleReset(Schedule *schedule)
{
  PetscFunctionBegin;
  for (PetscInt q = 0; q < schedule->nphases; q++) PetscCall(PetscSFDestroy(&schedule->exchanges[q]));
  PetscCall(PetscFree(schedule->exchanges));
  PetscCall(PetscFree(schedule->firstBatch));
  PetscCall(GroupsReset(&schedule->batches));
  PetscCall(GroupsReset(&schedule->opened));
  PetscCall(GroupsReset(&schedule->closed));
  *schedule = (Schedule){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleSweep(const Schedule *schedule, PetscBool backward, Ghosted x, StepFunction *relax, void *ctx)
{
  PetscSF pending = NULL;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < schedule->nsteps; t++) {
    const PetscInt step = backward ? schedule->nsteps - 1 - t : t, phase = SchedulePhase(schedule, step);

    if (phase >= 0 && pending) PetscCall(PetscSFBcastEnd(pending, x.unit, x.owned, x.ghost, MPI_REPLACE));
    relax(ctx, step);
    if (phase < 0 || !schedule->nphases) continue;
    pending = schedule->exchanges[phase];
    PetscCall(PetscSFBcastBegin(pending, x.unit, x.owned, x.ghost, MPI_REPLACE));
  }
  if (pending) PetscCall(PetscSFBcastEnd(pending, x.unit, x.owned, x.ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
