/* One solve of a Solver: which vectors it needs, and whether it has succeeded. */
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/tracecg/tracecg.h"
#include "problem/solver/solver.h"

static const PetscReal ordinary = 1e80; /* a load within this factor of 1 is not rescaled around the solve */
static const PetscReal widest   = 1e32; /* spectrum whose modes survive the coarsest level's nodes */

static PetscErrorCode CheckConverged(const Solver *solver, const char what[], PetscBool negative, Outcome outcome)
{
  KSP                ksp = solver->ksp;
  ExtensionParts     parts;
  MPI_Comm           comm = PetscObjectComm((PetscObject)ksp);
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscBool          fracmg;
  KSPType            type;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &fracmg));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCheck(reason > 0 || parts.axis->hi <= widest * parts.axis->lo, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: rounding may spoil a spectrum that spans %.1e; grade the mesh less",
             (double)(parts.axis->hi / parts.axis->lo));
  if (reason == KSP_DIVERGED_INDEFINITE_MAT || (fracmg && reason == KSP_DIVERGED_PC_FAILED) ||
      (reason > 0 && outcome.excess == 0 && negative))
    SETERRQ(comm, PETSC_ERR_NOT_CONVERGED, "%s is not positive definite: it is indefinite or singular", what);
  PetscCheck(outcome.error == 0, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: rounding keeps the relative error of u at about %.1e. Moderate the potential or the "
             "contrast, or give a -ksp_rtol to accept that",
             (double)outcome.error);
  PetscCheck(reason != KSP_DIVERGED_INDEFINITE_PC || !fracmg, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: DIVERGED_INDEFINITE_PC. %s may be singular to within the rounding of its entries", what);
  PetscCheck(reason != KSP_DIVERGED_ITS || parts.pencil->fallback != FALLBACK_NONE, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge in %" PetscInt_FMT
             " iterations: multigrid does not suit this K, and one factorisation per "
             "pole would not fit in memory",
             iterations);
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solve did not converge: %s after %" PetscInt_FMT " iterations",
             KSPConvergedReasons[reason], iterations);
  PetscCheck(outcome.excess == 0, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: -ksp_type %s stopped after %" PetscInt_FMT
             " iterations, with a true residual of %.1e times the load",
             type, iterations, (double)outcome.excess);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the load does negative work on u, which a positive definite matrix rules out. */
static PetscErrorCode WorksNegatively(const Solver *solver, PetscReal size, PetscBool *negative)
{
  const PetscReal    scale = isnormal(size) ? 1 / size : 1;
  const PetscScalar *load, *u;
  PetscReal          work = 0;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(solver->u, &n));
  PetscCall(VecGetArrayRead(solver->load, &load));
  PetscCall(VecGetArrayRead(solver->u, &u));
  for (PetscInt i = 0; i < n; i++) work += load[i] * scale * u[i];
  PetscCall(VecRestoreArrayRead(solver->load, &load));
  PetscCall(VecRestoreArrayRead(solver->u, &u));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)solver->u), MPIU_SUM, 1, &work));
  *negative = (PetscBool)(work < 0 && solver->A == solver->pmat);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP gets the extension's own vectors. */
static PetscErrorCode SolveWhole(Solver *solver, TraceUse use, Watch watch, Vec scratch, Outcome *outcome)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  if (solver->kept == KEPT_MODES) PetscCall(SolverFillVectors(solver)); /* x may be the next guess */
  solver->kept = KEPT_ALL;
  PetscCall(ExtensionSetTrace(solver->load, solver->b));
  if (use != TRACE_UNUSED) PetscCall(TraceCGExpect(solver->ksp, (TraceSystem){scratch, solver->u, solver->x, 0}));
  status = GuardedSolve(solver->ksp, watch, solver->b, solver->x, outcome);
  PetscCall(TraceCGExpect(solver->ksp, (TraceSystem){0}));
  PetscCall(status);
  PetscCall(ExtensionGetTrace(solver->x, solver->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The extension's vectors take no memory until they are written. A mesh axis's solution has a meaning, so it is kept. */
static PetscErrorCode SolveTrace(Solver *solver, Watch watch, Outcome *outcome)
{
  ExtensionParts parts;
  PetscErrorCode status;
  PetscReal      rtol = 0;
  PetscBool      judged;

  PetscFunctionBegin;
  PetscCall(IsJudgedByTolerance(solver->ksp, &judged));
  if (judged && watch.accuracy == 0) PetscCall(KSPGetTolerances(solver->ksp, &rtol, NULL, NULL, NULL));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  solver->kept = parts.axis->logY ? KEPT_MODES : KEPT_TRACE;
  PetscCall(TraceCGExpect(solver->ksp, (TraceSystem){solver->load, solver->u, parts.axis->logY ? solver->x : NULL, rtol}));
  status = GuardedSolve(solver->ksp, watch, solver->load, solver->u, outcome);
  PetscCall(TraceCGExpect(solver->ksp, (TraceSystem){0}));
  PetscCall(ShowSolveVectors(solver->ksp, solver->b, solver->x));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for solver->load, with v as scratch. */
static PetscErrorCode Attempt(Solver *solver, PetscBool extreme, Vec v, Outcome *outcome, KSPConvergedReason *reason)
{
  Watch     watch = {.A = solver->A, .monitor = solver->settings->monitor};
  PetscReal rtol;
  TraceUse  use;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, NULL, NULL, NULL));
  if (rtol <= solver->settings->rtol) watch.accuracy = solver->settings->accuracy;
  PetscCall(FallbackGetBudget(solver, &watch.budget));
  PetscCall(TraceCGGetUse(solver->ksp, &use));
  PetscCall(use == TRACE_SUFFICES && !solver->shown && !extreme ? SolveTrace(solver, watch, outcome)
                                                                : SolveWhole(solver, use, watch, v, outcome));
  PetscCall(KSPGetConvergedReason(solver->ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver *solver, const char what[], Vec v)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)v);
  PetscReal          size;
  PetscBool          negative = PETSC_FALSE, extreme, again;
  Outcome            outcome  = {0};
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The load is not finite: it overflows double precision");
  extreme = (PetscBool)(size > ordinary || (size > 0 && size < 1 / ordinary));
  PetscCall(VecCopy(v, solver->load));
  solver->failed = PETSC_TRUE;
  do {
    PetscCall(Attempt(solver, extreme, v, &outcome, &reason));
    again = (PetscBool)(outcome.slow || reason == KSP_DIVERGED_ITS);
    if (again) PetscCall(FallbackApply(solver, outcome.reduction, &again));
  } while (again);
  PetscCall(WorksNegatively(solver, size, &negative));
  if (solver->mayFail && (reason < 0 || outcome.slow || negative)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckConverged(solver, what, negative, outcome));
  PetscCall(VecCopy(solver->u, v));
  PetscCall(VecNorm(v, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The solution overflows double precision");
  solver->reduction = outcome.reduction;
  solver->failed    = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another Krylov method needs the cycle to be linear, and so in double, as it always is on an axis of one node. */
PetscErrorCode SolverCycle(Solver *solver, Vec v)
{
  const char    *obstacle;
  ExtensionParts parts;
  PetscBool      floats;
  Modal         *modal;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(MultigridFindObstacleToModes(pc, &obstacle));
  if (!obstacle && parts.axis->m == 1) {
    PetscCall(MultigridGetModal(pc, PETSC_FALSE, &modal, &floats));
    PetscFunctionReturn(ModalApply(modal, v));
  }
  solver->kept = KEPT_ALL;
  PetscCall(ExtensionSetTrace(v, solver->b));
  PetscCall(PCApply(pc, solver->b, solver->x));
  PetscCall(ExtensionGetTrace(solver->x, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverFillVectors(Solver *solver)
{
  PetscFunctionBegin;
  if (solver->kept == KEPT_ALL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionSetTrace(solver->load, solver->b));
  PetscCall(solver->kept == KEPT_MODES ? ExtensionModesToNodes(solver->A, solver->u, solver->x)
                                       : ExtensionSetTrace(solver->u, solver->x));
  solver->kept = KEPT_ALL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
