/* The V-cycle in modes. With one sweep each way, a level takes one pass over memory on the way down and one on the way up. */
#include "core/sys/events.h"
#include "mat/modal/modalimpl.h"

static double RelaxRun(const ModalLevel *level, const Run *run, Relaxing how)
{
  const LineFormat *format = level->format;

  return (format->potential ? format->kernels->relaxPotential : format->kernels->relax)(level, run, how);
}

static PetscErrorCode Exchange(const ModalLevel *level, PetscSF halo)
{
  return HaloUpdate(halo, level->format->unit, level->x, LineAt(level->format, level->x, level->pencil->pattern.n));
}

/* The interface is swept last, so until then the interior must read it as zero. */
static void ZeroInterface(const ModalLevel *level)
{
  const LineFormat *format = level->format;
  const Pattern    *p      = &level->pencil->pattern;

  for (const Run *run = level->runs.border; run < level->runs.border + level->runs.nborder; run++)
    if (run->phase >= 0) memset(LineAt(format, level->x, run->begin), 0, format->bytes * (size_t)(run->end - run->begin));
  memset(LineAt(format, level->x, p->n), 0, format->bytes * (size_t)p->nghosts);
}

/* With `coarse`, restricts the residual of each deep run as soon as its rows have their final neighbours. */
static PetscErrorCode SweepForward(const ModalLevel *level, PetscBool fromZero, void *coarse)
{
  const Runs *runs = &level->runs;

  PetscFunctionBegin;
  if (fromZero) ZeroInterface(level);
  for (const Run *run = runs->run, *behind = run; run < runs->run + runs->n; run++) {
    if (run->phase < 0) (void)RelaxRun(level, run, fromZero ? RELAX_FROM_ZERO : RELAX_FORWARD);
    for (; coarse && behind < runs->run + run->ready; behind++)
      if (behind->phase == DEEP) level->format->kernels->restrictResidual(level, behind, fromZero, coarse);
  }
  for (PetscInt phase = 0; phase < runs->phases.nphases; phase++) {
    for (PetscInt r = 0; r < runs->nborder; r++)
      if (runs->border[r].phase == phase) (void)RelaxRun(level, &runs->border[r], RELAX_FORWARD);
    PetscCall(Exchange(level, runs->phases.exchanges[phase]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `coarse`, corrects each deep run just before it is first read. The `last` sweep leaves the ghosts out of date. */
static PetscErrorCode SweepBackward(const ModalLevel *level, const void *coarse, PetscBool last, double *work)
{
  const Runs *runs = &level->runs;

  PetscFunctionBegin;
  *work = 0;
  for (PetscInt phase = runs->phases.nphases - 1; phase >= 0; phase--) {
    for (PetscInt r = runs->nborder - 1; r >= 0; r--)
      if (runs->border[r].phase == phase) *work += RelaxRun(level, &runs->border[r], RELAX_BACKWARD);
    if (phase > 0 || !last) PetscCall(Exchange(level, runs->phases.exchanges[phase]));
  }
  for (PetscInt r = runs->n - 1, ahead = r; r >= 0; r--) {
    for (; coarse && ahead >= (r ? runs->run[r - 1].ready : 0); ahead--)
      if (runs->run[ahead].phase == DEEP) level->format->kernels->prolong(level, &runs->run[ahead], coarse);
    if (runs->run[r].phase < 0) *work += RelaxRun(level, &runs->run[r], RELAX_BACKWARD);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the restricted residuals of other ranks' lines to their owners. */
static PetscErrorCode Deliver(const Tier *tier, void *coarse)
{
  const LineFormat *format = tier->lines.format;
  const size_t      width  = (size_t)format->width;
  const PetscBool   floats = HoldsFloats(format);

  PetscFunctionBegin;
  PetscCall(PetscSFGatherBegin(tier->coarseHalo, format->unit, tier->lines.coarseGhosts, tier->arrivals));
  PetscCall(PetscSFGatherEnd(tier->coarseHalo, format->unit, tier->lines.coarseGhosts, tier->arrivals));
  for (size_t a = 0; a < (size_t)tier->narrivals; a++)
    for (size_t j = 0, at = (size_t)tier->targets[a] * width; j < width; j++, at++)
      NumberSet(floats, coarse, at, NumberGet(floats, coarse, at) + NumberGet(floats, tier->arrivals, a * width + j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forward sweeps from x = 0, and then the next level's b = P' (b - A x). */
static PetscErrorCode Descend(const Tier *tier, PetscInt sweeps)
{
  const ModalLevel *level  = &tier->lines;
  void             *coarse = tier[1].lines.b;

  PetscFunctionBegin;
  memset(coarse, 0, level->format->bytes * (size_t)level->P->ncolumns);
  memset(level->coarseGhosts, 0, level->format->bytes * (size_t)level->P->nghosts);
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(SweepForward(level, (PetscBool)(i == 0), i == sweeps - 1 ? coarse : NULL));
  for (PetscInt r = 0; r < level->runs.nborder; r++)
    level->format->kernels->restrictResidual(level, &level->runs.border[r], PETSC_FALSE, coarse);
  PetscCall(Deliver(tier, coarse));
  PetscCall(PetscLogFlops((sweeps > 1 ? (double)sweeps + 0.5 : 1) * ProductFlops(level)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += P times the next level's x, and then backward sweeps. */
static PetscErrorCode Ascend(const Tier *tier, PetscInt sweeps, double *work)
{
  const ModalLevel *level  = &tier->lines;
  const void       *coarse = tier[1].lines.x;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(tier->coarseHalo, level->format->unit, coarse, level->coarseGhosts));
  for (PetscInt r = 0; r < level->runs.nborder; r++) level->format->kernels->prolong(level, &level->runs.border[r], coarse);
  PetscCall(Exchange(level, level->pencil->pattern.halo));
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(SweepBackward(level, i == 0 ? coarse : NULL, (PetscBool)(i == sweeps - 1), work));
  PetscCall(PetscLogFlops((double)sweeps * ProductFlops(level) + 4.0 * (double)RowsEntries(level->P) * (double)level->format->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void LoadToNodes(const Modal *modal, const ModalLevel *level, PetscScalar b[])
{
  const LineFormat *format = level->format;
  const size_t      m = (size_t)format->m, width = (size_t)format->width;
  const PetscBool   floats = HoldsFloats(format);

  for (size_t i = 0; i < (size_t)level->pencil->pattern.n; i++, b += m) {
    for (size_t l = 0; l < m; l++) b[l] = 0;
    for (size_t j = 0; j < m; j++) {
      const double load = NumberGet(floats, level->b, i * width + j);

      for (size_t l = 0; l < m; l++) b[l] += load * modal->modes->dual[j * m + l];
    }
    if (format->potential) b[0] += NumberGet(floats, level->b, i * width + m);
  }
}

static void SolutionFromNodes(const Modal *modal, const PetscScalar x[], const ModalLevel *level)
{
  const LineFormat *format = level->format;
  const size_t      m = (size_t)format->m, width = (size_t)format->width;
  const PetscBool   floats = HoldsFloats(format);

  for (size_t i = 0; i < (size_t)level->pencil->pattern.n; i++, x += m) {
    for (size_t j = 0; j < m; j++) {
      double sum = 0;

      for (size_t l = 0; l < m; l++) sum += modal->modes->dual[j * m + l] * x[l];
      NumberSet(floats, level->x, i * width + j, sum / modal->modes->weight[j] * modal->size[j]);
    }
    if (format->potential) NumberSet(floats, level->x, i * width + m, x[0] / modal->weights);
  }
}

/* The coarsest solver is PCMG's own, so it works in the axis's nodes, and in double. */
static PetscErrorCode SolveCoarsest(const Modal *modal, const ModalLevel *level)
{
  const CoarseSolve *coarse = &modal->coarse;
  const PetscScalar *x;
  PetscScalar       *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(coarse->b, &b));
  LoadToNodes(modal, level, b);
  PetscCall(VecRestoreArrayWrite(coarse->b, &b));
  PetscCall(coarse->solve(coarse->ctx, coarse->b, coarse->x));
  PetscCall(VecGetArrayRead(coarse->x, &x));
  WithFlushing(SolutionFromNodes(modal, x, level));
  PetscCall(VecRestoreArrayRead(coarse->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCycle(const Modal *modal, double *work)
{
  const PetscInt coarsest = modal->ntiers - 1;
  PetscErrorCode status   = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.descend, 0, 0, 0, 0));
  for (PetscInt l = 0; l < coarsest && !status; l++) WithFlushing(status = Descend(&modal->tiers[l], modal->sweeps));
  PetscCall(PetscLogEventEnd(events.descend, 0, 0, 0, 0));
  PetscCall(status);
  PetscCall(SolveCoarsest(modal, &modal->tiers[coarsest].lines));
  PetscCall(PetscLogEventBegin(events.ascend, 0, 0, 0, 0));
  for (PetscInt l = coarsest - 1; l >= 0 && !status; l--) WithFlushing(status = Ascend(&modal->tiers[l], modal->sweeps, work));
  PetscCall(PetscLogEventEnd(events.ascend, 0, 0, 0, 0));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
