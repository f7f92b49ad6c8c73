/*
  The C/F splitting. Each rank makes Ruge and Stüben's first pass over its own nodes, and independent sets decide the rest: the HMIS
  of De Sterck, Yang and Heys (2006).
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "plugin/coarsen/classical.h"

/* Between neighbours, in a pencil with graded cells. A limit of 6 takes a third more iterations, and 15 up to 4 times as many. */
static const PetscReal maxMassRatio = 3;

/* A bucket queue of the undecided nodes by measure, first in and first out. Link n + m heads the circular list of measure m. */
typedef struct {
  PetscInt before, after, measure;
} QueueLink;

typedef struct {
  PetscInt   n, top, highest; /* no list above the top has a node, and none above the highest exists */
  QueueLink *link;
} MeasureQueue;

static inline void QueueRemove(MeasureQueue *queue, PetscInt i)
{
  QueueLink *link = queue->link;

  link[link[i].before].after = link[i].after;
  link[link[i].after].before = link[i].before;
}

static inline void QueueInsert(MeasureQueue *queue, PetscInt i, PetscInt wanted)
{
  const PetscInt measure = PetscClipInterval(wanted, 0, queue->highest), head = queue->n + measure;
  QueueLink     *link = queue->link;

  link[i]                       = (QueueLink){link[head].before, head, measure};
  link[link[head].before].after = i;
  link[head].before             = i;
  queue->top                    = PetscMax(queue->top, measure);
}

/* Changes the measure of each undecided node that i depends on. */
static inline void QueueAdjustSources(MeasureQueue *queue, const StrengthGraph *sources, const PetscInt state[], PetscInt i,
                                      PetscInt change)
{
  for (PetscInt e = sources->start[i]; e < sources->start[i + 1]; e++) {
    const PetscInt j = sources->slot[e];

    if (j >= queue->n || state[j] != SPLIT_UNDECIDED) continue;
    QueueRemove(queue, j);
    QueueInsert(queue, j, queue->link[j].measure + change);
  }
}

/*
  Makes a C-point of the node of greatest measure, until all measures are 0. Undecided dependents count once, and F-points twice.
*/
static PetscErrorCode FirstPass(PetscInt n, const Strength *s, PetscInt state[])
{
  MeasureQueue queue = {.n = n};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) queue.highest = PetscMax(queue.highest, 2 * GraphDegree(&s->dependents, i));
  PetscCall(CallocHuge(n + queue.highest + 1, &queue.link));
  for (PetscInt head = n; head <= n + queue.highest; head++) queue.link[head] = (QueueLink){head, head, 0};
  for (PetscInt i = 0; i < n; i++)
    if (state[i] == SPLIT_UNDECIDED) QueueInsert(&queue, i, GraphDegree(&s->dependents, i));
  while (queue.top > 0) {
    const PetscInt i = queue.link[n + queue.top].after;

    if (i >= n) {
      queue.top--;
      continue;
    }
    QueueRemove(&queue, i);
    state[i] = SPLIT_COARSE;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++) {
      const PetscInt j = s->dependents.slot[e];

      if (j >= n || state[j] != SPLIT_UNDECIDED) continue;
      QueueRemove(&queue, j);
      state[j] = SPLIT_FINE;
      QueueAdjustSources(&queue, &s->sources, state, j, 1);
    }
    QueueAdjustSources(&queue, &s->sources, state, i, -1);
  }
  FreeHuge(queue.link);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of a node's neighbours that are in this state. */
static inline PetscInt CountInState(const StrengthGraph *graph, PetscInt i, const PetscInt state[], PetscInt wanted)
{
  PetscInt count = 0;

  for (PetscInt e = graph->start[i]; e < graph->start[i + 1]; e++) count += state[graph->slot[e]] == wanted;
  return count;
}

/* Two ranks may have chosen C-points that depend on each other. Those become undecided again, with their dependents. */
static void ReopenConflicts(PetscInt n, const Strength *s, PetscInt state[])
{
  for (PetscInt i = 0; i < n; i++) {
    PetscBool conflict = PETSC_FALSE;

    for (PetscInt e = s->sources.start[i + 1] - 1; e >= s->sources.start[i] && s->sources.slot[e] >= n; e--)
      if (state[i] == SPLIT_COARSE && state[s->sources.slot[e]] == SPLIT_COARSE) conflict = PETSC_TRUE;
    if (!conflict) continue;
    state[i] = SPLIT_UNDECIDED;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++)
      if (s->dependents.slot[e] < n && state[s->dependents.slot[e]] == SPLIT_FINE) state[s->dependents.slot[e]] = SPLIT_UNDECIDED;
  }
}

/* Whether no undecided neighbour has a greater weight. */
static PetscBool IsLocalMaximum(const StrengthGraph *graph, PetscInt i, const PetscInt state[], const PetscReal weight[])
{
  for (PetscInt e = graph->start[i]; e < graph->start[i + 1]; e++)
    if (state[graph->slot[e]] == SPLIT_UNDECIDED && weight[graph->slot[e]] > weight[i]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Decides the listed nodes that can interpolate, and leaves the others on the list. Returns their number. */
static PetscInt DecideFine(const Strength *s, PetscInt n, PetscInt open[], PetscInt state[])
{
  PetscInt left = 0;

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt  i      = open[k];
    const PetscBool needed = (PetscBool)(CountInState(&s->dependents, i, state, SPLIT_COARSE) < GraphDegree(&s->dependents, i));

    if (state[i] != SPLIT_UNDECIDED) continue;
    if (CountInState(&s->sources, i, state, SPLIT_COARSE)) state[i] = SPLIT_FINE;
    else if (!needed && CountInState(&s->sources, i, state, SPLIT_FINE)) state[i] = SPLIT_DISTANT;
    else open[left++] = i;
  }
  return left;
}

/* In each round the undecided nodes that outweigh their neighbours become C-points. Noise breaks the ties. */
static PetscErrorCode IndependentSets(const Pencil *pencil, const Strength *s, PetscInt state[])
{
  const Pattern *p = &pencil->pattern;
  PetscInt      *open, n = 0;
  PetscReal     *weight;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n, &open));
  PetscCall(CallocHuge(p->n + p->nghosts, &weight));
  for (PetscInt i = 0; i < p->n; i++) {
    if (state[i] != SPLIT_UNDECIDED) continue;
    open[n++] = i;
    weight[i] = (PetscReal)GraphDegree(&s->dependents, i) + Noise(pencil->firstRow + i) / 2;
  }
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, weight, weight + p->n));
  for (PetscBool any = PETSC_TRUE; any;) {
    PetscCall(HaloUpdate(p->halo, MPIU_INT, state, state + p->n));
    n   = DecideFine(s, n, open, state);
    any = (PetscBool)(n > 0);
    PetscCall(ReduceAny(pencil->comm, &any));
    PetscCall(HaloUpdate(p->halo, MPIU_INT, state, state + p->n));
    for (PetscInt k = 0; k < n; k++) {
      const PetscInt i = open[k];

      if (!CountInState(&s->sources, i, state, SPLIT_COARSE) && IsLocalMaximum(&s->sources, i, state, weight) &&
          IsLocalMaximum(&s->dependents, i, state, weight))
        state[i] = SPLIT_COARSE;
    }
  }
  FreeHuge(open);
  FreeHuge(weight);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Halving a geometric progression of cells squares its ratio, and soon skips whole scales. K + p M, with p on such a scale, then
  has smooth errors that no level represents. So the elimination of a node is deferred while it depends on one of far less mass,
  and thin cells merge one after another.
*/
static PetscErrorCode FindDeferred(const Pencil *pencil, const Strength *s, PetscBool deferred[])
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *mass;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &mass));
  for (PetscInt i = 0; i < p->n; i++) mass[i] = PencilMassDiagonal(pencil, i);
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, mass, mass + p->n));
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt e = s->sources.start[i]; e < s->sources.start[i + 1]; e++)
      if (mass[i] > maxMassRatio * mass[s->sources.slot[e]]) deferred[i] = PETSC_TRUE;
  FreeHuge(mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the deferred nodes C-points, and their undecided dependents F-points. */
static void KeepDeferred(PetscInt n, const Strength *s, const PetscBool deferred[], PetscInt state[])
{
  for (PetscInt i = 0; i < n; i++) {
    if (!deferred[i]) continue;
    state[i] = SPLIT_COARSE;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++)
      if (s->dependents.slot[e] < n && state[s->dependents.slot[e]] == SPLIT_UNDECIDED) state[s->dependents.slot[e]] = SPLIT_FINE;
  }
}

static PetscErrorCode NumberCoarse(const Pencil *pencil, Splitting *splitting)
{
  const Pattern *p     = &pencil->pattern;
  PetscInt      *state = splitting->state, next;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) splitting->ncoarse += state[i] == SPLIT_COARSE;
  PetscCall(FirstOwned(pencil->comm, splitting->ncoarse, &next));
  for (PetscInt i = 0; i < p->n; i++)
    if (state[i] == SPLIT_COARSE) state[i] = next++;
  PetscCall(HaloUpdate(p->halo, MPIU_INT, state, state + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingCreate(const Pencil *pencil, const PetscInt keep[], Splitting *splitting)
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *threshold;
  PetscInt      *state;
  Strength       strength;
  PetscBool     *deferred = NULL;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &threshold));
  PetscCall(CallocHuge(p->n + p->nghosts, &state));
  *splitting = (Splitting){threshold, state, 0};
  PetscCall(StrengthCreate(pencil, threshold, &strength));
  for (PetscInt i = 0; i < p->n; i++) state[i] = threshold[i] < PETSC_MAX_REAL ? SPLIT_UNDECIDED : SPLIT_ISOLATED;
  if (pencil->gradedCells) {
    PetscCall(CallocHuge(p->n, &deferred));
    PetscCall(FindDeferred(pencil, &strength, deferred));
    KeepDeferred(p->n, &strength, deferred, state);
  }
  PetscCall(FirstPass(p->n, &strength, state));
  PetscCall(HaloUpdate(p->halo, MPIU_INT, state, state + p->n));
  ReopenConflicts(p->n, &strength, state);
  if (deferred) KeepDeferred(p->n, &strength, deferred, state);
  FreeHuge(deferred);
  PetscCall(IndependentSets(pencil, &strength, state));
  StrengthReset(&strength);
  for (PetscInt i = 0; keep && i < p->n; i++)
    if (keep[i]) state[i] = SPLIT_COARSE;
  PetscCall(NumberCoarse(pencil, splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}
