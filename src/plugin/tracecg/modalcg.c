/*
  Preconditioned CG on the finest level of a Modal. With z = B r and rho = r' z, an iteration is

    p = z + (rho / previous rho) p,   alpha = rho / p' A p,   u += alpha trace(p),   r -= alpha A p.

  Apart from the cycle it takes two passes over memory, and stores neither A p nor, unless asked to, more of the solution than its
  trace. The residual is rescaled by a power of two at each step, so that it stays within the range of floats.
*/
#include "plugin/tracecg/modalcg.h"
#include "core/sys/collective.h"
#include "core/sys/events.h"
#include "mat/modal/modalimpl.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/tracecg/tracecg.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration */
#define EachRun(run, level) for (const Run *run = (level)->runs.run; run < (level)->runs.run + (level)->runs.n; run++)

PetscErrorCode ModalCGStart(ModalCG *state, Modal *modal, Vec load, Vec whole, PetscReal rtol)
{
  const PetscInt     n = modal->finest->pencil->pattern.n;
  const PetscScalar *values;
  PetscReal          largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(load, NORM_INFINITY, &largest));
  *state = (ModalCG){.modal = modal, .whole = whole, .loadScale = isnormal(largest) ? ldexp(1, ilogb(largest)) : 1, .scale = 1};
  modal->cg.low = rtol < modal->floatRtol ? modal->low : NULL;
  PetscCall(VecGetArrayRead(load, &values));
  for (PetscInt i = 0; i < n; i++) modal->cg.trace[i] = values[i] * (1 / state->loadScale);
  PetscCall(VecRestoreArrayRead(load, &values));
  PetscCall(PetscArrayzero(modal->u, n));
  if (whole) PetscCall(VecZeroEntries(whole));
  WithFlushing(EachRun(run, modal->finest) modal->format.kernels->setResidual(modal->finest, run, &modal->cg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCGPrecondition(const ModalCG *state, PetscReal *rho)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.precondition, 0, 0, 0, 0));
  status = FusedApplyModal(state->modal);
  PetscCall(PetscLogEventEnd(events.precondition, 0, 0, 0, 0));
  PetscCall(status);
  *rho = state->modal->bx;
  PetscCall(ReduceReals(state->modal->comm, MPIU_SUM, 1, rho));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the flux to V times the direction's trace, and returns its energy. */
static double PotentialEnergy(const Modal *modal)
{
  const ModalLevel *level  = modal->finest;
  const Pattern    *p      = &level->pencil->pattern;
  const double     *trace  = modal->cg.trace;
  double            energy = 0;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt k   = p->kind[i];
    const double  *v   = level->V.value + level->V.first[i];
    double         sum = 0;

    for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) sum += *v++ * trace[i + p->column[e]];
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) sum += *v++ * trace[p->n + p->column[e]];
    modal->cg.flux[i] = sum * modal->format.potentialScale;
    energy += trace[i] * modal->cg.flux[i];
  }
  return energy;
}

static PetscErrorCode UpdateDirections(const Modal *modal, double beta, double *energy)
{
  const LineFormat *format = &modal->format;
  const ModalLevel *level  = modal->finest;
  const Pattern    *p      = &level->pencil->pattern;
  const CGVectors  *cg     = &modal->cg;

  PetscFunctionBegin;
  EachRun(run, level) *energy += format->kernels->updateDirection(level, run, cg, beta);
  PetscCall(HaloUpdate(p->halo, format->unit, cg->direction, LineAt(format, cg->direction, p->n)));
  for (PetscInt r = 0; r < level->runs.nborder; r++)
    if (level->runs.border[r].phase >= 0) *energy += format->kernels->ghostEnergy(level, &level->runs.border[r], cg);
  if (!format->potential) PetscFunctionReturn(PETSC_SUCCESS);
  format->kernels->trace(format, p->n, p->n + p->nghosts, cg->direction, cg->trace);
  *energy += PotentialEnergy(modal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UpdateSolutionAndResidual(const ModalCG *state, double alpha, double gain, double whole[])
{
  const Modal      *modal  = state->modal;
  const ModalLevel *level  = modal->finest;
  const double      length = alpha * state->scale;

  EachRun(run, level)
  {
    modal->format.kernels->updateResidual(level, run, &modal->cg, alpha, gain);
    for (PetscInt i = run->begin; i < run->end; i++) modal->u[i] += length * modal->cg.trace[i];
    if (whole) modal->format.kernels->updateSolution(level, run, &modal->cg, length * state->loadScale * modal->weightSum, whole);
  }
}

PetscErrorCode ModalCGStep(ModalCG *state, PetscReal rho, PetscBool *stop, PetscReal *energy)
{
  const Modal   *modal   = state->modal;
  const double   beta    = state->lastRho > 0 ? rho / state->lastRho * state->scale / state->lastScale : 0;
  const double   gain    = ldexp(1, -ilogb(rho) / 2);
  PetscReal      sums[2] = {0, *stop}; /* the energy, and the ranks that ask to stop */
  PetscScalar   *whole   = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.multiply, 0, 0, 0, 0));
  WithFlushing(status = UpdateDirections(modal, beta, &sums[0]));
  PetscCall(status);
  PetscCall(ReduceReals(modal->comm, MPIU_SUM, 2, sums));
  *energy = sums[0];
  *stop   = (PetscBool)(sums[1] > 0);
  if (!*stop && isnormal(*energy) && *energy > 0) {
    if (state->whole) PetscCall(VecGetArray(state->whole, &whole));
    WithFlushing(UpdateSolutionAndResidual(state, rho / *energy, gain, whole));
    if (state->whole) PetscCall(VecRestoreArray(state->whole, &whole));
    state->lastRho   = rho;
    state->lastScale = state->scale;
    state->scale /= gain;
  }
  PetscCall(PetscLogFlops(1.5 * ProductFlops(modal->finest)));
  PetscCall(PetscLogEventEnd(events.multiply, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ModalCGUnit(const ModalCG *state)
{
  return state->loadScale * PetscSqrtReal(state->modal->weightSum) * state->scale;
}

PetscErrorCode ModalCGGetTrace(const ModalCG *state, Vec u)
{
  const Modal *modal  = state->modal;
  const double factor = state->loadScale * modal->weightSum;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(u, &values));
  for (PetscInt i = 0; i < modal->finest->pencil->pattern.n; i++) values[i] = modal->u[i] * factor;
  PetscCall(VecRestoreArrayWrite(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCGEstimateError(const ModalCG *state, PetscReal *error)
{
  const Modal      *modal     = state->modal;
  const ModalLevel *level     = modal->finest;
  PetscReal         maxima[2] = {0, DBL_MIN}; /* of the correction, and of u */

  PetscFunctionBegin;
  WithFlushing(modal->format.kernels->trace(&modal->format, 0, level->pencil->pattern.n, level->x, modal->cg.trace));
  for (PetscInt i = 0; i < level->pencil->pattern.n; i++) {
    maxima[0] = PetscMax(maxima[0], PetscAbsReal(modal->cg.trace[i]));
    maxima[1] = PetscMax(maxima[1], PetscAbsReal(modal->u[i]));
  }
  PetscCall(ReduceReals(modal->comm, MPIU_MAX, 2, maxima));
  *error = PetscMin(maxima[0] * state->scale, maxima[1]) / maxima[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TraceCGApplyCycle(Modal *modal, Vec v)
{
  const ModalLevel *level = modal->finest;
  ModalCG           state;

  PetscFunctionBegin;
  PetscCall(ModalCGStart(&state, modal, v, NULL, 1));
  PetscCall(FusedApplyModal(modal));
  WithFlushing(modal->format.kernels->trace(&modal->format, 0, level->pencil->pattern.n, level->x, modal->u));
  PetscCall(ModalCGGetTrace(&state, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
