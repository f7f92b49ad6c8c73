/* Strength of connection: node i depends strongly on j if -K_ij > θ_i max_k (-K_ik). */
#include "core/sys/memory.h"
#include "plugin/coarsen/classical.h"

/*
  The range of θ. A low one coarsens fast. But stretched cells have couplings of up to 1/4 that are really weak, since a positive
  one cancels them, so θ rises with the row's largest positive coupling.
*/
static const PetscReal leastFraction = 0.15, greatestFraction = 0.4;
/* A row whose sum is this share of its diagonal is so dominant that it depends on no node. */
static const PetscReal dominantSum = 0.9;

static void FindThresholds(const Pencil *pencil, PetscReal threshold[])
{
  const Pattern *p = &pencil->pattern;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt  kind = p->kind[i], middle = PencilDiagonalEntry(pencil, i);
    const PetscReal diagonal = pencil->k[middle];
    PetscReal       least = 0, most = 0, sum = 0;

    for (PetscInt e = p->first[kind]; e < p->first[kind + 1]; e++) {
      least = PetscMin(least, pencil->k[e]);
      most  = PetscMax(most, e == middle ? 0 : pencil->k[e]);
      sum += pencil->k[e];
    }
    if (diagonal <= 0 || least == 0 || sum > dominantSum * diagonal) threshold[i] = PETSC_MAX_REAL;
    else threshold[i] = PetscMin(most - leastFraction * least, -greatestFraction * least);
  }
}

/* K is symmetric, so a row shows both directions. Each slot is written, and kept only if it counts, which avoids branches. */
PetscErrorCode StrengthCreate(const Pencil *pencil, PetscReal threshold[], Strength *s)
{
  const Pattern *p        = &pencil->pattern;
  PetscInt       nsources = 0, ndependents = 0;

  PetscFunctionBegin;
  FindThresholds(pencil, threshold);
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, threshold, threshold + p->n));
  PetscCall(CallocHuge(p->n + 1, &s->sources.start));
  PetscCall(CallocHuge(p->n + 1, &s->dependents.start));
  PetscCall(CallocHuge(pencil->nentries + 1, &s->sources.slot));
  PetscCall(CallocHuge(pencil->nentries + 1, &s->dependents.slot));
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row = PatternGetRow(p, i);

    for (PetscInt e = row.first; e < row.end; e++) {
      const PetscInt j = PatternRowSlot(row, e);

      s->sources.slot[nsources] = s->dependents.slot[ndependents] = j;
      nsources += -pencil->k[e] > threshold[i];
      ndependents += -pencil->k[e] > threshold[j];
    }
    s->sources.start[i + 1]    = nsources;
    s->dependents.start[i + 1] = ndependents;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StrengthReset(Strength *s)
{
  FreeHuge(s->sources.start);
  FreeHuge(s->sources.slot);
  FreeHuge(s->dependents.start);
  FreeHuge(s->dependents.slot);
}
