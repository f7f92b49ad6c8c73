/* CG's passes over the finest level. The residual is rescaled by a power of two at each step, and so stays of order one. */
#include "core/sys/collective.h"
#include "core/sys/events.h"
#include "mat/modal/modalimpl.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration */
#define EachRun(run, level) for (const Run *run = (level)->runs.run; run < (level)->runs.run + (level)->runs.n; run++)

static void LoadAll(const Modal *modal)
{
  const ModalLevel *level = &modal->tiers->lines;

  EachRun(run, level) modal->format.kernels->load(level, run, &modal->search);
}

PetscErrorCode ModalStart(Modal *modal, Vec load, Vec whole, PetscReal rtol)
{
  const PetscInt     n = modal->tiers->lines.pencil->pattern.n;
  const PetscScalar *values;
  PetscReal          largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(load, NORM_INFINITY, &largest));
  modal->loadScale   = isnormal(largest) ? ldexp(1, ilogb(largest)) : 1;
  modal->scale       = 1;
  modal->lastRho     = 0;
  modal->whole       = whole;
  modal->search.rest = rtol < modal->floatResidual ? modal->rest : NULL;
  PetscCall(VecGetArrayRead(load, &values));
  for (PetscInt i = 0; i < n; i++) modal->search.trace[i] = values[i] * (1 / modal->loadScale);
  PetscCall(VecRestoreArrayRead(load, &values));
  PetscCall(PetscArrayzero(modal->u, n));
  if (whole) PetscCall(VecZeroEntries(whole));
  WithFlushing(LoadAll(modal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalPrecondition(Modal *modal, PetscReal *rho)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.precondition, 0, 0, 0, 0));
  status = ModalCycle(modal, rho);
  PetscCall(PetscLogEventEnd(events.precondition, 0, 0, 0, 0));
  PetscCall(status);
  PetscCall(ReduceReals(modal->comm, MPIU_SUM, 1, rho));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the flux to V times the direction's trace, and returns its energy. */
static double PotentialEnergy(const Modal *modal)
{
  const ModalLevel *level  = &modal->tiers->lines;
  const Pattern    *p      = &level->pencil->pattern;
  const double     *trace  = modal->search.trace;
  double            energy = 0;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt k   = p->kind[i];
    const double  *v   = level->V.value + level->V.first[i];
    double         sum = 0;

    for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) sum += *v++ * trace[i + p->column[e]];
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) sum += *v++ * trace[p->n + p->column[e]];
    modal->search.flux[i] = sum * modal->format.potentialScale;
    energy += trace[i] * modal->search.flux[i];
  }
  return energy;
}

static PetscErrorCode TurnAll(const Modal *modal, double beta, double *energy)
{
  const LineFormat *format = &modal->format;
  const ModalLevel *level  = &modal->tiers->lines;
  const Pattern    *p      = &level->pencil->pattern;
  const Search     *search = &modal->search;

  PetscFunctionBegin;
  EachRun(run, level) *energy += format->kernels->turn(level, run, search, beta);
  PetscCall(HaloUpdate(p->halo, format->unit, search->direction, LineAt(format, search->direction, p->n)));
  for (PetscInt r = 0; r < level->runs.nborder; r++)
    if (level->runs.border[r].phase >= 0) *energy += format->kernels->ghostEnergy(level, &level->runs.border[r], search);
  if (!format->potential) PetscFunctionReturn(PETSC_SUCCESS);
  format->kernels->trace(format, p->n, p->n + p->nghosts, search->direction, search->trace);
  *energy += PotentialEnergy(modal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StepAll(const Modal *modal, double alpha, double gain, double whole[])
{
  const ModalLevel *level  = &modal->tiers->lines;
  const double      length = alpha * modal->scale;

  EachRun(run, level)
  {
    modal->format.kernels->step(level, run, &modal->search, alpha, gain);
    for (PetscInt i = run->begin; i < run->end; i++) modal->u[i] += length * modal->search.trace[i];
    if (whole) modal->format.kernels->keep(level, run, &modal->search, length * modal->loadScale * modal->weights, whole);
  }
}

PetscErrorCode ModalAdvance(Modal *modal, PetscReal rho, PetscBool *stop, PetscReal *energy)
{
  const double   beta    = modal->lastRho > 0 ? rho / modal->lastRho * modal->scale / modal->lastScale : 0;
  const double   gain    = ldexp(1, -ilogb(rho) / 2);
  PetscReal      sums[2] = {0, *stop}; /* the energy, and the ranks that ask to stop */
  PetscScalar   *whole   = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.multiply, 0, 0, 0, 0));
  WithFlushing(status = TurnAll(modal, beta, &sums[0]));
  PetscCall(status);
  PetscCall(ReduceReals(modal->comm, MPIU_SUM, 2, sums));
  *energy = sums[0];
  *stop   = (PetscBool)(sums[1] > 0);
  if (!*stop && isnormal(*energy) && *energy > 0) {
    if (modal->whole) PetscCall(VecGetArray(modal->whole, &whole));
    WithFlushing(StepAll(modal, rho / *energy, gain, whole));
    if (modal->whole) PetscCall(VecRestoreArray(modal->whole, &whole));
    modal->lastRho   = rho;
    modal->lastScale = modal->scale;
    modal->scale /= gain;
  }
  PetscCall(PetscLogFlops(1.5 * ProductFlops(&modal->tiers->lines)));
  PetscCall(PetscLogEventEnd(events.multiply, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ModalUnit(const Modal *modal)
{
  return modal->loadScale * PetscSqrtReal(modal->weights) * modal->scale;
}

PetscErrorCode ModalGetTrace(const Modal *modal, Vec u)
{
  const double factor = modal->loadScale * modal->weights;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(u, &values));
  for (PetscInt i = 0; i < modal->tiers->lines.pencil->pattern.n; i++) values[i] = modal->u[i] * factor;
  PetscCall(VecRestoreArrayWrite(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalEstimateError(Modal *modal, PetscReal *error)
{
  const ModalLevel *level     = &modal->tiers->lines;
  PetscReal         maxima[2] = {0, DBL_MIN}; /* of the correction, and of u */

  PetscFunctionBegin;
  WithFlushing(modal->format.kernels->trace(&modal->format, 0, level->pencil->pattern.n, level->x, modal->search.trace));
  for (PetscInt i = 0; i < level->pencil->pattern.n; i++) {
    maxima[0] = PetscMax(maxima[0], PetscAbsReal(modal->search.trace[i]));
    maxima[1] = PetscMax(maxima[1], PetscAbsReal(modal->u[i]));
  }
  PetscCall(ReduceReals(modal->comm, MPIU_MAX, 2, maxima));
  *error = PetscMin(maxima[0] * modal->scale, maxima[1]) / maxima[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalApply(Modal *modal, Vec v)
{
  const ModalLevel *level = &modal->tiers->lines;
  double            work;

  PetscFunctionBegin;
  PetscCall(ModalStart(modal, v, NULL, 1));
  PetscCall(ModalCycle(modal, &work));
  WithFlushing(modal->format.kernels->trace(&modal->format, 0, level->pencil->pattern.n, level->x, modal->u));
  PetscCall(ModalGetTrace(modal, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
