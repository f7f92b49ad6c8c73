/* One solve of a Solver: which of the extension's vectors it needs, and the error that names the cause of a failure. */
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/tracecg/tracecg.h"
#include "problem/solver/solver.h"

static const PetscReal moderate   = 1e80; /* a load within this factor of 1 is not rescaled around the solve */
static const PetscReal nearlyDone = 1e-6; /* a reduction of the residual after which a breakdown comes from rounding */
static const PetscReal widest     = 1e32; /* ratio of a spectrum's ends that the coarsest level's factors resolve */

static PetscErrorCode CheckConverged(const Solver *solver, PetscBool negative, Outcome outcome)
{
  KSP                ksp = solver->ksp;
  ExtensionParts     parts;
  MPI_Comm           comm = PetscObjectComm((PetscObject)ksp);
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscBool          fracmg;
  KSPType            type;
  const char        *name;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &fracmg));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  name = parts.V ? "L^s + V" : solver->name;
  PetscCheck(reason > 0 || parts.axis->hi <= widest * parts.axis->lo, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: rounding may spoil a spectrum that spans %.1e; grade the mesh less",
             (double)(parts.axis->hi / parts.axis->lo));
  PetscCheck(reason != KSP_DIVERGED_INDEFINITE_MAT || parts.V || !(outcome.reduction > 0 && outcome.reduction < nearlyDone), comm,
             PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: rounding keeps the residual at %.1e of the load, since %s is nearly singular. Loosen "
             "-frac_axis_rtol",
             (double)outcome.reduction, name);
  if (reason == KSP_DIVERGED_INDEFINITE_MAT || (fracmg && reason == KSP_DIVERGED_PC_FAILED) ||
      (reason > 0 && outcome.trueResidual == 0 && negative))
    SETERRQ(comm, PETSC_ERR_NOT_CONVERGED, "The operator %s is not positive definite: it is indefinite or singular", name);
  PetscCheck(outcome.error == 0, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: rounding keeps the relative error of u at about %.1e. Moderate the potential or the "
             "contrast, or give a -ksp_rtol to accept that",
             (double)outcome.error);
  PetscCheck(
    reason != KSP_DIVERGED_INDEFINITE_PC || !fracmg, comm, PETSC_ERR_NOT_CONVERGED,
    "The solve did not converge: DIVERGED_INDEFINITE_PC. The operator %s may be singular to within the rounding of its entries",
    name);
  PetscCheck(reason != KSP_DIVERGED_ITS || solver->fallback.choice != FALLBACK_TOO_LARGE, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge in %" PetscInt_FMT
             " iterations: multigrid does not suit this K, and one factorisation per "
             "pole would not fit in memory",
             iterations);
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solve did not converge: %s after %" PetscInt_FMT " iterations",
             KSPConvergedReasons[reason], iterations);
  PetscCheck(outcome.trueResidual == 0, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: -ksp_type %s stopped after %" PetscInt_FMT
             " iterations, with a true residual of %.1e times the load",
             type, iterations, (double)outcome.trueResidual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the energy load' u is negative, which a positive definite matrix rules out. */
static PetscErrorCode HasNegativeEnergy(const Solver *solver, PetscReal size, PetscBool *negative)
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
static PetscErrorCode SolveWhole(Solver *solver, TraceUse use, StoppingTest test, Vec scratch, Outcome *outcome)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  if (solver->kept == KEPT_MODES) PetscCall(SolverFillVectors(solver)); /* x may be the next guess */
  solver->kept = KEPT_ALL;
  PetscCall(ExtensionSetTrace(solver->load, solver->b));
  if (use != TRACE_UNUSED) PetscCall(TraceCGSetSystem(solver->ksp, (TraceSystem){scratch, solver->u, solver->x, 0}));
  status = SolveAndVerify(solver->ksp, test, solver->b, solver->x, outcome);
  PetscCall(TraceCGSetSystem(solver->ksp, (TraceSystem){0}));
  PetscCall(status);
  PetscCall(ExtensionGetTrace(solver->x, solver->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The extension's vectors take no memory until they are written. On a finite element axis the solution is kept, for its energy. */
static PetscErrorCode SolveTrace(Solver *solver, StoppingTest test, Outcome *outcome)
{
  ExtensionParts parts;
  PetscErrorCode status;
  PetscReal      rtol = 0;
  PetscBool      judged;

  PetscFunctionBegin;
  PetscCall(IsJudgedByTolerance(solver->ksp, &judged));
  if (judged && test.accuracy == 0) PetscCall(KSPGetTolerances(solver->ksp, &rtol, NULL, NULL, NULL));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  solver->kept = parts.axis->logY ? KEPT_MODES : KEPT_TRACE;
  PetscCall(TraceCGSetSystem(solver->ksp, (TraceSystem){solver->load, solver->u, parts.axis->logY ? solver->x : NULL, rtol}));
  status = SolveAndVerify(solver->ksp, test, solver->load, solver->u, outcome);
  PetscCall(TraceCGSetSystem(solver->ksp, (TraceSystem){0}));
  PetscCall(SetSolveVectors(solver->ksp, solver->b, solver->x));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the smoother fails on a large V, an error shows in the residual only by L^s, beside a load that V may have raised. */
static PetscErrorCode ChooseSlowTolerance(const Solver *solver, StoppingTest *test)
{
  ExtensionParts parts;
  Diagonals      diagonals;
  PetscReal      symbol;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  if (!parts.V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetDiagonals(solver->A, &diagonals));
  symbol         = AxisSymbol(parts.axis, parts.axis->lo);
  test->slowRtol = PetscMax(test->accuracy * symbol / PetscMax(diagonals.largestV, symbol), PETSC_MACHINE_EPSILON);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(void *ctx)
{
  SolverAttempt     *attempt = ctx;
  Solver            *solver  = attempt->solver;
  StoppingTest       test    = {solver->A, solver->settings->monitor, .accuracy = attempt->tolerance.accuracy};
  KSPConvergedReason reason;
  PetscInt           iterations;
  TraceUse           use;

  PetscFunctionBegin;
  PetscCall(FallbackGetBudget(solver, &test.budget));
  PetscCall(ChooseSlowTolerance(solver, &test));
  PetscCall(TraceCGGetUse(solver->ksp, &use));
  if (use == TRACE_SUFFICES && !solver->shown && !attempt->extreme) PetscCall(SolveTrace(solver, test, &attempt->outcome));
  else PetscCall(SolveWhole(solver, use, test, attempt->scratch, &attempt->outcome));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
  attempt->overBudget =
    (PetscBool)((attempt->outcome.slow || reason == KSP_DIVERGED_ITS) && test.budget > 0 && iterations >= test.budget);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndCheck(Solver *solver, Tolerance tolerance, Vec u)
{
  MPI_Comm           comm    = PetscObjectComm((PetscObject)u);
  SolverAttempt      attempt = {solver, tolerance, .scratch = u};
  PetscReal          size;
  PetscBool          negative = PETSC_FALSE;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(VecNorm(solver->load, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The load is not finite: it overflows double precision");
  attempt.extreme = (PetscBool)(size > moderate || (size > 0 && size < 1 / moderate));
  PetscCall(AttemptWithRetries(comm, Attempt, fallbackRetries, &attempt));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  PetscCall(HasNegativeEnergy(solver, size, &negative));
  solver->failed = (PetscBool)(tolerance.mayFail && (reason < 0 || attempt.outcome.slow || negative));
  if (solver->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckConverged(solver, negative, attempt.outcome));
  PetscCall(VecCopy(solver->u, u));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The solution overflows double precision");
  solver->reduction = attempt.outcome.reduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error leaves neither its tolerance nor its fallback behind. */
PetscErrorCode SolverSolve(Solver *solver, Tolerance tolerance, Vec load, Vec u)
{
  const Fallback before = solver->fallback;
  PetscReal      rtol, atol, dtol;
  PetscInt       iterations;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(VecCopy(load, solver->load));
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, &atol, &dtol, &iterations));
  if (rtol != tolerance.rtol) PetscCall(KSPSetTolerances(solver->ksp, tolerance.rtol, atol, dtol, iterations));
  status = SolveAndCheck(solver, tolerance, u);
  if (rtol != tolerance.rtol) PetscCall(KSPSetTolerances(solver->ksp, rtol, atol, dtol, iterations));
  if (status) {
    solver->failed   = PETSC_TRUE;
    solver->fallback = before;
  }
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another Krylov method needs the cycle to be linear, and so in double, as it always is on an axis of one node. */
PetscErrorCode SolverCycle(Solver *solver, Vec load, Vec u)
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
    PetscCall(VecCopy(load, u));
    PetscFunctionReturn(TraceCGApplyCycle(modal, u));
  }
  solver->kept = KEPT_ALL;
  PetscCall(ExtensionSetTrace(load, solver->b));
  PetscCall(PCApply(pc, solver->b, solver->x));
  PetscCall(ExtensionGetTrace(solver->x, u));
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
