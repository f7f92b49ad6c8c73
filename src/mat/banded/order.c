/* Finds a banded matrix's ghost lines and the order of its sweeps, and sorts each line's terms by that order. */
#include "mat/banded/bandedimpl.h"

static PetscBool IsLocal(const Banded *a, PetscInt line)
{
  return (PetscBool)(line >= a->firstLine && line < a->firstLine + a->n);
}

/* Makes a pattern of the couplings to ghosts alone, which is all that phases depend on, and turns the terms' lines into slots. */
static PetscErrorCode NumberGhosts(Banded *a, Pattern *p)
{
  PetscFunctionBegin;
  PetscCall(PatternCreate(a->n, a->nterms, p));
  for (PetscInt i = 0, count = 0; i < a->n; p->first[++i] = count) {
    const Terms terms = a->line[i].terms;

    p->ghost[i] = count;
    for (PetscInt t = 0; t < terms.n; t++)
      if (!IsLocal(a, terms.term[t].line)) p->column[count++] = terms.term[t].line;
  }
  PetscCall(PatternNumberGhosts(a->comm, a->n, p, &a->order.ghosts));
  a->order.nghosts = p->nghosts;
  for (PetscInt i = 0, e = 0; i < a->n; i++)
    for (Term *term = a->line[i].terms.term; term < a->line[i].terms.term + a->line[i].terms.n; term++)
      term->line = IsLocal(a, term->line) ? term->line - a->firstLine : a->n + p->column[e++];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each slot's step. The interior is one tile, which is step 1, so the phases after the first move up by one. */
static PetscErrorCode FindSteps(Banded *a, const Pattern *p, PetscInt step[])
{
  Schedule *schedule = &a->order.schedule;

  PetscFunctionBegin;
  PetscCall(ScheduleCreatePhases(p, step, schedule));
  schedule->ntiles = 1;
  schedule->nsteps = 1 + PetscMax(schedule->nphases, 1);
  for (PetscInt i = 0; i < a->n; i++) step[i] = step[i] == INTERIOR ? 1 : step[i] + (step[i] > 0);
  PetscCall(HaloUpdate(p->halo, MPIU_INT, step, step + a->n));
  PetscCall(GroupsCreate(a->n, step, schedule->nsteps, &a->order.steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the terms on earlier slots, or else on all other slots, to the front of those from `begin` on. Returns where they end. */
static PetscInt MoveForward(Terms terms, PetscInt begin, PetscInt i, const PetscInt step[], PetscBool earlier)
{
  for (PetscInt t = begin; t < terms.n; t++) {
    const Term      term = terms.term[t];
    const PetscInt  j    = term.line;
    const PetscBool done = (PetscBool)(step[j] < step[i] || (step[j] == step[i] && j < i));

    if (earlier ? !done : j == i) continue;
    terms.term[t]       = terms.term[begin];
    terms.term[begin++] = term;
  }
  return begin;
}

/* A line's residual is final once it and all its neighbours have been relaxed. */
static PetscErrorCode FindSettled(Banded *a, const PetscInt step[])
{
  BandedOrder *order = &a->order;
  PetscInt    *place, *last;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(a->n, &place, a->n, &last));
  for (PetscInt p = 0; p < a->n; p++) place[order->steps.row[p]] = last[order->steps.row[p]] = p;
  for (PetscInt i = 0; i < a->n; i++) {
    if (SchedulePhase(&order->schedule, step[i]) >= 0) last[i] = a->n;
    for (PetscInt t = 0; t < a->line[i].own; t++) {
      const PetscInt j = a->line[i].terms.term[t].line;

      if (j >= a->n) continue;
      last[i] = PetscMax(last[i], place[j]);
      last[j] = PetscMax(last[j], place[i]);
    }
  }
  PetscCall(GroupsCreate(a->n, last, a->n + 1, &order->settled));
  PetscCall(PetscFree2(place, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedOrderCreate(Banded *a)
{
  PetscInt *step;
  Pattern   pattern;

  PetscFunctionBegin;
  PetscCall(NumberGhosts(a, &pattern));
  PetscCall(PetscMalloc1(a->n + pattern.nghosts + 1, &step));
  PetscCall(FindSteps(a, &pattern, step));
  for (PetscInt i = 0; i < a->n; i++) {
    BandedLine *line = &a->line[i];

    line->later = MoveForward(line->terms, 0, i, step, PETSC_TRUE);
    line->own   = MoveForward(line->terms, line->later, i, step, PETSC_FALSE);
  }
  PetscCall(FindSettled(a, step));
  a->order.halo = pattern.halo;
  pattern.halo  = NULL;
  PetscCall(PatternReset(&pattern));
  PetscCall(PetscFree(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedOrderReset(BandedOrder *order)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(order->ghosts));
  PetscCall(PetscSFDestroy(&order->halo));
  PetscCall(ScheduleReset(&order->schedule));
  PetscCall(GroupsReset(&order->steps));
  PetscCall(GroupsReset(&order->settled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
