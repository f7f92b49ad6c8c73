/*
  The steps of a V-cycle in modes. The residual is restricted a few rows behind the last forward sweep, and the correction is
  interpolated a few rows ahead of the first backward one. So with one sweep each way, a level takes two passes over memory.
*/
#include "mat/modal/modalimpl.h"

static double RelaxRun(const ModalLevel *level, const Run *run, SweepKind how)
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
static PetscErrorCode SweepBackward(const ModalLevel *level, const void *coarse, PetscBool last, double *bx)
{
  const Runs *runs = &level->runs;

  PetscFunctionBegin;
  *bx = 0;
  for (PetscInt phase = runs->phases.nphases - 1; phase >= 0; phase--) {
    for (PetscInt r = runs->nborder - 1; r >= 0; r--)
      if (runs->border[r].phase == phase) *bx += RelaxRun(level, &runs->border[r], RELAX_BACKWARD);
    if (phase > 0 || !last) PetscCall(Exchange(level, runs->phases.exchanges[phase]));
  }
  for (PetscInt r = runs->n - 1, ahead = r; r >= 0; r--) {
    for (; coarse && ahead >= (r ? runs->run[r - 1].ready : 0); ahead--)
      if (runs->run[ahead].phase == DEEP) level->format->kernels->prolong(level, &runs->run[ahead], coarse);
    if (runs->run[r].phase < 0) *bx += RelaxRun(level, &runs->run[r], RELAX_BACKWARD);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds what was restricted to other ranks' lines to those lines. */
static PetscErrorCode AccumulateCoarseGhosts(const ModalLevel *level, void *coarse)
{
  const LineFormat *format = level->format;
  const size_t      width  = (size_t)format->width;
  const PetscBool   floats = IsFloat(format);

  PetscFunctionBegin;
  PetscCall(PetscSFGatherBegin(level->coarseHalo, format->unit, level->coarseGhosts, level->received));
  PetscCall(PetscSFGatherEnd(level->coarseHalo, format->unit, level->coarseGhosts, level->received));
  for (size_t a = 0; a < (size_t)level->nreceived; a++)
    for (size_t j = 0, at = (size_t)level->targets[a] * width; j < width; j++, at++)
      NumberSet(floats, coarse, at, NumberGet(floats, coarse, at) + NumberGet(floats, level->received, a * width + j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(const ModalLevel *level, PetscInt sweeps, void *coarse)
{
  PetscFunctionBegin;
  memset(coarse, 0, level->format->bytes * (size_t)level->P->ncolumns);
  memset(level->coarseGhosts, 0, level->format->bytes * (size_t)level->P->nghosts);
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(SweepForward(level, (PetscBool)(i == 0), i == sweeps - 1 ? coarse : NULL));
  for (PetscInt r = 0; r < level->runs.nborder; r++)
    level->format->kernels->restrictResidual(level, &level->runs.border[r], PETSC_FALSE, coarse);
  PetscCall(AccumulateCoarseGhosts(level, coarse));
  PetscCall(PetscLogFlops((sweeps > 1 ? (double)sweeps + 0.5 : 1) * ProductFlops(level)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend(const ModalLevel *level, PetscInt sweeps, const void *coarse, double *bx)
{
  PetscFunctionBegin;
  PetscCall(HaloUpdate(level->coarseHalo, level->format->unit, coarse, level->coarseGhosts));
  for (PetscInt r = 0; r < level->runs.nborder; r++) level->format->kernels->prolong(level, &level->runs.border[r], coarse);
  PetscCall(Exchange(level, level->pencil->pattern.halo));
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(SweepBackward(level, i == 0 ? coarse : NULL, (PetscBool)(i == sweeps - 1), bx));
  PetscCall(PetscLogFlops((double)sweeps * ProductFlops(level) + 4.0 * (double)RowsEntries(level->P) * (double)level->format->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalDescend(Modal *modal, PetscInt l)
{
  PetscErrorCode status;

  WithFlushing(status = Descend(&modal->level[l], modal->sweeps, modal->level[l - 1].b));
  return status;
}

PetscErrorCode ModalAscend(Modal *modal, PetscInt l)
{
  PetscErrorCode status;

  WithFlushing(status = Ascend(&modal->level[l], modal->sweeps, modal->level[l - 1].x, &modal->bx));
  return status;
}

static void LoadToNodes(const Modal *modal, const ModalLevel *level, PetscScalar b[])
{
  const LineFormat *format = level->format;
  const size_t      m = (size_t)format->m, width = (size_t)format->width;
  const PetscBool   floats = IsFloat(format);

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
  const PetscBool   floats = IsFloat(format);

  for (size_t i = 0; i < (size_t)level->pencil->pattern.n; i++, x += m) {
    for (size_t j = 0; j < m; j++) {
      double sum = 0;

      for (size_t l = 0; l < m; l++) sum += modal->modes->dual[j * m + l] * x[l];
      NumberSet(floats, level->x, i * width + j, sum / modal->modes->weight[j] * modal->size[j]);
    }
    if (format->potential) NumberSet(floats, level->x, i * width + m, x[0] / modal->weightSum);
  }
}

/* The coarsest solver is PCMG's own, so it works in the axis's nodes, and in double. */
PetscErrorCode ModalSolveCoarsest(Modal *modal)
{
  const ModalLevel  *level  = &modal->level[0];
  const CoarseSolve *coarse = &modal->coarse;
  const PetscScalar *x;
  PetscScalar       *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(coarse->b, &b));
  LoadToNodes(modal, level, b);
  PetscCall(VecRestoreArrayWrite(coarse->b, &b));
  PetscCall(coarse->solve(coarse->mg, coarse->b, coarse->x));
  PetscCall(VecGetArrayRead(coarse->x, &x));
  WithFlushing(SolutionFromNodes(modal, x, level));
  PetscCall(VecRestoreArrayRead(coarse->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
