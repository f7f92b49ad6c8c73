#include "mat/banded/cycle.h"
#include "core/sys/events.h"
#include "core/sys/memory.h"
#include "mat/banded/sweep.h"
#include "mat/banded/weights.h"

struct BandedTransfer {
  Banded      *fine, *coarse;
  Weights      weights;
  PetscSF      halo;
  PetscScalar *ghosts; /* padded lines, for the coarse slots of other ranks */
  PetscInt    *met;    /* the place in a sweep at which each tile of fine lines is first met */
};

PetscErrorCode BandedTransferCreate(Mat fine, Mat P, Mat coarse, BandedTransfer **transfer)
{
  BandedTransfer *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  *transfer = t;
  PetscCall(MatShellGetContext(fine, &t->fine));
  PetscCall(MatShellGetContext(coarse, &t->coarse));
  PetscCall(WeightsCreate(P, 0, NULL, &t->weights));
  PetscCall(HaloCreate(t->fine->comm, t->weights.ncoarse, t->weights.nghosts, t->weights.global + t->weights.ncoarse, &t->halo));
  PetscCall(CallocHuge((size_t)t->weights.nghosts * t->fine->shape.stride, &t->ghosts));
  PetscCall(PetscMalloc1(CountTiles(t->fine->n), &t->met));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedTransferDestroy(BandedTransfer **transfer)
{
  BandedTransfer *t = *transfer;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WeightsReset(&t->weights));
  PetscCall(PetscSFDestroy(&t->halo));
  FreeHuge(t->ghosts);
  PetscCall(PetscFree(t->met));
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One sweep over a level, and what is done along with it. */
typedef struct {
  BandedTransfer *transfer;
  PetscBool       first, last; /* of the level's sweeps in this half of the cycle */
  const LineMap  *map;         /* on the finest level, whose load or solution is in `rows` */
  PetscScalar    *rows;
} FusedSweep;

static PetscScalar *CoarseLine(const BandedTransfer *t, PetscScalar owned[], PetscInt slot)
{
  return slot < t->weights.ncoarse ? LineOf(t->coarse, owned, slot) : LineOf(t->coarse, t->ghosts, slot - t->weights.ncoarse);
}

/* After a sweep from zero, only the terms on later lines leave a residual. A fixed node has none. */
static void Restrict(const BandedTransfer *t, PetscInt i, PetscBool fromZero)
{
  const Banded     *a    = t->fine;
  const BandedLine *line = &a->line[i];
  const Weights    *w    = &t->weights;

  if (fromZero) a->kernels->subtract(a->shape.stride, TermsBetween(line->terms, line->later, line->own), a->x, a->zeros, a->work);
  else a->kernels->subtract(a->shape.stride, line->terms, a->x, LineOf(a, a->b, i), a->work);
  for (PetscInt f = 0; !fromZero && f < line->fixed.n; f++) a->work[line->fixed.node[f]] = 0;
  for (PetscInt e = w->start[i]; e < w->start[i + 1]; e++)
    a->kernels->add(a->shape.stride, w->weight[e], a->work, CoarseLine(t, t->coarse->b, w->slot[e]));
}

static void RestrictSettled(const FusedSweep *sweep, PetscInt place)
{
  const Groups *settled = &sweep->transfer->fine->order.settled;

  for (PetscInt s = settled->start[place]; s < settled->start[place + 1]; s++)
    Restrict(sweep->transfer, settled->row[s], sweep->first);
}

static void DescendAt(void *ctx, PetscInt place)
{
  const FusedSweep *sweep = ctx;
  const Banded     *a     = sweep->transfer->fine;
  const PetscInt    i = a->order.steps.row[place], tile = i / TILE_LINES;

  if (sweep->map && sweep->transfer->met[tile] < 0) {
    sweep->transfer->met[tile] = place;
    LineMapLoad(sweep->map, tile, sweep->rows, a->shape.stride, a->b);
  }
  BandedRelaxLine(a, i, sweep->first ? a->line[i].later : a->line[i].own);
  if (sweep->last) RestrictSettled(sweep, place);
}

static PetscErrorCode Descend(PetscInt sweeps, FusedSweep sweep)
{
  const BandedTransfer *t      = sweep.transfer;
  const Banded         *a      = t->fine;
  const size_t          stride = (size_t)a->shape.stride;

  PetscFunctionBegin;
  if (a->overreaches) PetscCall(PetscArrayzero(a->x, a->nslots * stride)); /* it may hold NaN from a failed solve */
  PetscCall(PetscArrayzero(t->coarse->b, t->coarse->n * stride));
  PetscCall(PetscArrayzero(t->ghosts, t->weights.nghosts * stride));
  for (PetscInt tile = 0; sweep.map && tile < CountTiles(a->n); tile++) t->met[tile] = -1;
  for (PetscInt s = 0; s < sweeps; s++) {
    sweep.first = (PetscBool)(s == 0);
    sweep.last  = (PetscBool)(s == sweeps - 1);
    PetscCall(BandedVisit(a, PETSC_FALSE, DescendAt, &sweep));
  }
  RestrictSettled(&sweep, a->n);
  PetscCall(HaloAccumulate(t->halo, a->unit, t->ghosts, t->coarse->b, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Prolong(const BandedTransfer *t, PetscInt i)
{
  const Banded  *a     = t->fine;
  const Nodes    fixed = a->line[i].fixed;
  const Weights *w     = &t->weights;
  PetscScalar   *x     = LineOf(a, a->x, i);

  if (w->start[i] == w->start[i + 1]) return;
  for (PetscInt f = 0; f < fixed.n; f++) a->work[f] = x[fixed.node[f]];
  for (PetscInt e = w->start[i]; e < w->start[i + 1]; e++)
    a->kernels->add(a->shape.stride, w->weight[e], CoarseLine(t, t->coarse->x, w->slot[e]), x);
  for (PetscInt f = 0; f < fixed.n; f++) x[fixed.node[f]] = a->work[f];
}

static void ProlongSettled(const BandedTransfer *t, PetscInt place)
{
  const Groups *settled = &t->fine->order.settled;

  for (PetscInt s = settled->start[place]; s < settled->start[place + 1]; s++) Prolong(t, settled->row[s]);
}

static void AscendAt(void *ctx, PetscInt place)
{
  const FusedSweep *sweep = ctx;
  const Banded     *a     = sweep->transfer->fine;
  const PetscInt    i = a->order.steps.row[place], tile = i / TILE_LINES;

  if (sweep->first) ProlongSettled(sweep->transfer, place);
  BandedRelaxLine(a, i, a->line[i].own);
  if (sweep->last && sweep->map && sweep->transfer->met[tile] == place)
    LineMapStore(sweep->map, tile, a->x, a->shape.stride, sweep->rows);
}

static PetscErrorCode Ascend(PetscInt sweeps, FusedSweep sweep)
{
  const BandedTransfer *t = sweep.transfer;
  const Banded         *a = t->fine;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(t->halo, a->unit, t->coarse->x, t->ghosts));
  ProlongSettled(t, a->n);
  PetscCall(BandedExchange(a));
  for (PetscInt s = 0; s < sweeps; s++) {
    sweep.first = (PetscBool)(s == 0);
    sweep.last  = (PetscBool)(s == sweeps - 1);
    PetscCall(BandedVisit(a, PETSC_TRUE, AscendAt, &sweep));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedDescend(BandedCycle cycle, Vec b, Vec coarsest)
{
  const Banded *last = cycle.transfers[cycle.n - 1]->coarse;
  PetscScalar  *rows;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.descend, b, 0, 0, 0));
  PetscCall(VecGetArrayRead(b, (const PetscScalar **)&rows));
  for (PetscInt l = 0; l < cycle.n; l++)
    PetscCall(Descend(cycle.sweeps, (FusedSweep){.transfer = cycle.transfers[l], .map = l ? NULL : cycle.map, .rows = rows}));
  PetscCall(VecRestoreArrayRead(b, (const PetscScalar **)&rows));
  PetscCall(BandedStore(last, last->b, coarsest));
  PetscCall(PetscLogEventEnd(events.descend, b, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedAscend(BandedCycle cycle, Vec coarsest, Vec x)
{
  const Banded *last = cycle.transfers[cycle.n - 1]->coarse;
  PetscScalar  *rows;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.ascend, x, 0, 0, 0));
  PetscCall(BandedLoad(last, coarsest, last->x));
  PetscCall(VecGetArrayWrite(x, &rows));
  for (PetscInt l = cycle.n - 1; l >= 0; l--)
    PetscCall(Ascend(cycle.sweeps, (FusedSweep){.transfer = cycle.transfers[l], .map = l ? NULL : cycle.map, .rows = rows}));
  PetscCall(VecRestoreArrayWrite(x, &rows));
  PetscCall(PetscLogEventEnd(events.ascend, x, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
