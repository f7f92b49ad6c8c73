/*
  Line Gauss-Seidel on a banded matrix, fused with the grid transfers by P ⊗ I. A line's residual is restricted as soon as the last
  forward sweep has passed all its neighbours, and its correction is added just before the first backward sweep reads it. Both then
  find the line in cache.
*/
#include "core/sys/memory.h"
#include "mat/banded/banded.h"
#include "mat/banded/bandedimpl.h"

struct BandedTransfer {
  Banded      *fine, *coarse;
  Weights      weights;
  PetscSF      halo;
  PetscScalar *ghosts;     /* padded lines, for the coarse slots of other ranks */
  PetscInt    *firstVisit; /* the place in a sweep at which it first visits each tile of fine lines */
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
  PetscCall(PetscMalloc1(CountTiles(t->fine->n), &t->firstVisit));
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
  PetscCall(PetscFree(t->firstVisit));
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One sweep over a level, and what is done along with it. */
typedef struct {
  BandedTransfer *transfer;
  PetscBool       first, last; /* of the level's sweeps in this half of the cycle */
  const LineMap  *map;         /* on the finest level, whose b or x is in `rows` */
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

  if (fromZero) SubtractTermsOf(a, i, line->later, line->own, a->zeros, a->work);
  else SubtractTermsOf(a, i, 0, line->terms.n, LineOf(a, a->b, i), a->work);
  for (PetscInt f = 0; !fromZero && f < line->fixed.n; f++) a->work[line->fixed.node[f]] = 0;
  for (PetscInt e = w->start[i]; e < w->start[i + 1]; e++)
    a->kernels->add(a->shape.length, w->weight[e], a->work, CoarseLine(t, t->coarse->b, w->slot[e]));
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

  if (sweep->map && sweep->transfer->firstVisit[tile] < 0) {
    sweep->transfer->firstVisit[tile] = place;
    LineMapLoad(sweep->map, tile, sweep->rows, a->shape.stride, a->b);
  }
  BandedRelaxLine(a, i, sweep->first ? a->line[i].later : a->line[i].own);
  if (sweep->last) RestrictSettled(sweep, place);
}

PetscErrorCode BandedDescend(BandedTransfer *t, PetscInt sweeps, const LineMap *map, Vec b)
{
  FusedSweep    sweep  = {.transfer = t, .map = map};
  const Banded *a      = t->fine;
  const size_t  stride = (size_t)a->shape.stride;

  PetscFunctionBegin;
  if (map) PetscCall(VecGetArrayRead(b, (const PetscScalar **)&sweep.rows));
  if (a->overreaches) PetscCall(PetscArrayzero(a->x, a->nslots * stride)); /* it may hold NaN from a failed solve */
  PetscCall(PetscArrayzero(t->coarse->b, t->coarse->n * stride));
  PetscCall(PetscArrayzero(t->ghosts, t->weights.nghosts * stride));
  for (PetscInt tile = 0; map && tile < CountTiles(a->n); tile++) t->firstVisit[tile] = -1;
  for (PetscInt s = 0; s < sweeps; s++) {
    sweep.first = (PetscBool)(s == 0);
    sweep.last  = (PetscBool)(s == sweeps - 1);
    PetscCall(BandedVisit(a, PETSC_FALSE, DescendAt, &sweep));
  }
  if (map) PetscCall(VecRestoreArrayRead(b, (const PetscScalar **)&sweep.rows));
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
    a->kernels->add(a->shape.length, w->weight[e], CoarseLine(t, t->coarse->x, w->slot[e]), x);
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
  if (sweep->last && sweep->map && sweep->transfer->firstVisit[tile] == place)
    LineMapStore(sweep->map, tile, a->x, a->shape.stride, sweep->rows);
}

PetscErrorCode BandedAscend(BandedTransfer *t, PetscInt sweeps, const LineMap *map, Vec x)
{
  FusedSweep    sweep = {.transfer = t, .map = map};
  const Banded *a     = t->fine;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(t->halo, a->unit, t->coarse->x, t->ghosts));
  ProlongSettled(t, a->n);
  PetscCall(BandedExchange(a));
  if (map) PetscCall(VecGetArrayWrite(x, &sweep.rows));
  for (PetscInt s = 0; s < sweeps; s++) {
    sweep.first = (PetscBool)(s == 0);
    sweep.last  = (PetscBool)(s == sweeps - 1);
    PetscCall(BandedVisit(a, PETSC_TRUE, AscendAt, &sweep));
  }
  if (map) PetscCall(VecRestoreArrayWrite(x, &sweep.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedGetCoarseRhs(const BandedTransfer *t, Vec b)
{
  return BandedStore(t->coarse, t->coarse->b, b);
}

PetscErrorCode BandedSetCoarseSolution(const BandedTransfer *t, Vec x)
{
  return BandedLoad(t->coarse, x, t->coarse->x);
}
