#include "plugin/coarsen/splitting.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "plugin/coarsen/strength.h"

/*
  Of the mass from one node to the next in a pencil with graded cells. At 6 it takes a third more iterations, and at 15 up to four
  times as many.
*/
static const PetscReal maxGrowth = 3;

/* The undecided nodes by their measures, first in and first out within each. Link n + m heads the ring of measure m. */
typedef struct {
  PetscInt before, after, measure;
} Link;

typedef struct {
  PetscInt n, top, highest; /* no ring above the top has a node, and none above the highest exists */
  Link    *link;
} Queue;

static inline void QueueRemove(Queue *queue, PetscInt i)
{
  Link *link = queue->link;

  link[link[i].before].after = link[i].after;
  link[link[i].after].before = link[i].before;
}

static inline void QueueInsert(Queue *queue, PetscInt i, PetscInt wanted)
{
  const PetscInt measure = PetscClipInterval(wanted, 0, queue->highest), head = queue->n + measure;
  Link          *link = queue->link;

  link[i]                       = (Link){link[head].before, head, measure};
  link[link[head].before].after = i;
  link[head].before             = i;
  queue->top                    = PetscMax(queue->top, measure);
}

/* Changes the measure of each undecided node that i depends on. */
static inline void QueueAdjustSources(Queue *queue, const Graph *sources, const PetscInt fate[], PetscInt i, PetscInt change)
{
  for (PetscInt e = sources->start[i]; e < sources->start[i + 1]; e++) {
    const PetscInt j = sources->slot[e];

    if (j >= queue->n || fate[j] != SPLIT_UNDECIDED) continue;
    QueueRemove(queue, j);
    QueueInsert(queue, j, queue->link[j].measure + change);
  }
}

static PetscErrorCode QueueCreate(PetscInt n, const Graph *dependents, const PetscInt fate[], Queue *queue)
{
  PetscFunctionBegin;
  *queue = (Queue){.n = n};
  for (PetscInt i = 0; i < n; i++) queue->highest = PetscMax(queue->highest, 2 * GraphDegree(dependents, i));
  PetscCall(CallocHuge(n + queue->highest + 1, &queue->link));
  for (PetscInt head = n; head <= n + queue->highest; head++) queue->link[head] = (Link){head, head, 0};
  for (PetscInt i = 0; i < n; i++)
    if (fate[i] == SPLIT_UNDECIDED) QueueInsert(queue, i, GraphDegree(dependents, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the node of greatest measure, which counts its undecided dependents once and its fine ones twice, until none has any. */
static PetscErrorCode FirstPass(PetscInt n, const Strength *s, PetscInt fate[])
{
  Queue queue;

  PetscFunctionBegin;
  PetscCall(QueueCreate(n, &s->dependents, fate, &queue));
  while (queue.top > 0) {
    const PetscInt i = queue.link[n + queue.top].after;

    if (i >= n) {
      queue.top--;
      continue;
    }
    QueueRemove(&queue, i);
    fate[i] = SPLIT_COARSE;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++) {
      const PetscInt j = s->dependents.slot[e];

      if (j >= n || fate[j] != SPLIT_UNDECIDED) continue;
      QueueRemove(&queue, j);
      fate[j] = SPLIT_FINE;
      QueueAdjustSources(&queue, &s->sources, fate, j, 1);
    }
    QueueAdjustSources(&queue, &s->sources, fate, i, -1);
  }
  FreeHuge(queue.link);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of a node's neighbours whose fate is this one. */
static inline PetscInt CountFate(const Graph *graph, PetscInt i, const PetscInt fate[], PetscInt wanted)
{
  PetscInt count = 0;

  for (PetscInt e = graph->start[i]; e < graph->start[i + 1]; e++) count += fate[graph->slot[e]] == wanted;
  return count;
}

/* Two ranks may have chosen nodes that depend on each other, so those are open again, with what depends on them. */
static void ReopenConflicts(PetscInt n, const Strength *s, PetscInt fate[])
{
  for (PetscInt i = 0; i < n; i++) {
    PetscBool conflict = PETSC_FALSE;

    for (PetscInt e = s->sources.start[i + 1] - 1; e >= s->sources.start[i] && s->sources.slot[e] >= n; e--)
      if (fate[i] == SPLIT_COARSE && fate[s->sources.slot[e]] == SPLIT_COARSE) conflict = PETSC_TRUE;
    if (!conflict) continue;
    fate[i] = SPLIT_UNDECIDED;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++)
      if (s->dependents.slot[e] < n && fate[s->dependents.slot[e]] == SPLIT_FINE) fate[s->dependents.slot[e]] = SPLIT_UNDECIDED;
  }
}

/* Whether no undecided neighbour has a greater weight. */
static PetscBool Leads(const Graph *graph, PetscInt i, const PetscInt fate[], const PetscReal weight[])
{
  for (PetscInt e = graph->start[i]; e < graph->start[i + 1]; e++)
    if (fate[graph->slot[e]] == SPLIT_UNDECIDED && weight[graph->slot[e]] > weight[i]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Decides the listed nodes that can interpolate, and leaves the others on the list. Returns their number. */
static PetscInt SettleFine(const Strength *s, PetscInt n, PetscInt open[], PetscInt fate[])
{
  PetscInt left = 0;

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt  i      = open[k];
    const PetscBool needed = (PetscBool)(CountFate(&s->dependents, i, fate, SPLIT_COARSE) < GraphDegree(&s->dependents, i));

    if (fate[i] != SPLIT_UNDECIDED) continue;
    if (CountFate(&s->sources, i, fate, SPLIT_COARSE)) fate[i] = SPLIT_FINE;
    else if (!needed && CountFate(&s->sources, i, fate, SPLIT_FINE)) fate[i] = SPLIT_DISTANT;
    else open[left++] = i;
  }
  return left;
}

/* In each round the undecided nodes that outweigh their neighbours become coarse. Noise breaks the ties. */
static PetscErrorCode IndependentSets(const Pencil *pencil, const Strength *s, PetscInt fate[])
{
  const Pattern *p = &pencil->pattern;
  PetscInt      *open, n = 0;
  PetscReal     *weight;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n, &open));
  PetscCall(CallocHuge(p->n + p->nghosts, &weight));
  for (PetscInt i = 0; i < p->n; i++) {
    if (fate[i] != SPLIT_UNDECIDED) continue;
    open[n++] = i;
    weight[i] = (PetscReal)GraphDegree(&s->dependents, i) + Noise(pencil->firstRow + i) / 2;
  }
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, weight, weight + p->n));
  for (PetscBool any = PETSC_TRUE; any;) {
    PetscCall(HaloUpdate(p->halo, MPIU_INT, fate, fate + p->n));
    n   = SettleFine(s, n, open, fate);
    any = (PetscBool)(n > 0);
    PetscCall(ReduceAny(pencil->comm, &any));
    PetscCall(HaloUpdate(p->halo, MPIU_INT, fate, fate + p->n));
    for (PetscInt k = 0; k < n; k++) {
      const PetscInt i = open[k];

      if (!CountFate(&s->sources, i, fate, SPLIT_COARSE) && Leads(&s->sources, i, fate, weight) &&
          Leads(&s->dependents, i, fate, weight))
        fate[i] = SPLIT_COARSE;
    }
  }
  FreeHuge(open);
  FreeHuge(weight);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Halving a geometric progression of cells squares its ratio, and soon skips whole scales. A shift of K on such a scale then has
  smooth modes that no level holds. So a node waits while it depends on a far lighter one, and thin cells merge one after another.
*/
static PetscErrorCode FindWaiting(const Pencil *pencil, const Strength *s, PetscBool waits[])
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *mass;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &mass));
  for (PetscInt i = 0; i < p->n; i++) mass[i] = PencilMassDiagonal(pencil, i);
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, mass, mass + p->n));
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt e = s->sources.start[i]; e < s->sources.start[i + 1]; e++)
      if (mass[i] > maxGrowth * mass[s->sources.slot[e]]) waits[i] = PETSC_TRUE;
  FreeHuge(mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the waiting nodes coarse, and the undecided ones that depend on them fine. */
static void KeepWaiting(PetscInt n, const Strength *s, const PetscBool waits[], PetscInt fate[])
{
  for (PetscInt i = 0; i < n; i++) {
    if (!waits[i]) continue;
    fate[i] = SPLIT_COARSE;
    for (PetscInt e = s->dependents.start[i]; e < s->dependents.start[i + 1]; e++)
      if (s->dependents.slot[e] < n && fate[s->dependents.slot[e]] == SPLIT_UNDECIDED) fate[s->dependents.slot[e]] = SPLIT_FINE;
  }
}

static PetscErrorCode NumberCoarse(const Pencil *pencil, Splitting *splitting)
{
  const Pattern *p    = &pencil->pattern;
  PetscInt      *fate = splitting->fate, next;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) splitting->ncoarse += fate[i] == SPLIT_COARSE;
  PetscCall(FirstOwned(pencil->comm, splitting->ncoarse, &next));
  for (PetscInt i = 0; i < p->n; i++)
    if (fate[i] == SPLIT_COARSE) fate[i] = next++;
  PetscCall(HaloUpdate(p->halo, MPIU_INT, fate, fate + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingCreate(const Pencil *pencil, Splitting *splitting)
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *threshold;
  PetscInt      *fate;
  Strength       strength;
  PetscBool     *waits = NULL;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &threshold));
  PetscCall(CallocHuge(p->n + p->nghosts, &fate));
  *splitting = (Splitting){threshold, fate, 0};
  PetscCall(StrengthCreate(pencil, threshold, &strength));
  for (PetscInt i = 0; i < p->n; i++) fate[i] = threshold[i] < PETSC_MAX_REAL ? SPLIT_UNDECIDED : SPLIT_ISOLATED;
  if (pencil->gradedCells) {
    PetscCall(CallocHuge(p->n, &waits));
    PetscCall(FindWaiting(pencil, &strength, waits));
    KeepWaiting(p->n, &strength, waits, fate);
  }
  PetscCall(FirstPass(p->n, &strength, fate));
  PetscCall(HaloUpdate(p->halo, MPIU_INT, fate, fate + p->n));
  ReopenConflicts(p->n, &strength, fate);
  if (waits) KeepWaiting(p->n, &strength, waits, fate);
  FreeHuge(waits);
  PetscCall(IndependentSets(pencil, &strength, fate));
  StrengthReset(&strength);
  for (PetscInt i = 0; pencil->bound && i < p->n; i++)
    if (pencil->bound[i]) fate[i] = SPLIT_COARSE;
  PetscCall(NumberCoarse(pencil, splitting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SplittingReset(Splitting *splitting)
{
  FreeHuge(splitting->threshold);
  FreeHuge(splitting->fate);
}
