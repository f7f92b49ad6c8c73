#include "problem/solver.h"
#include "support/collective.h"
#include <petsc/private/kspimpl.h>

PetscErrorCode SolverCreate(PetscObject parent, const SolverSettings *settings, Solver *solver)
{
  PC pc;

  PetscFunctionBegin;
  solver->settings = settings;
  PetscCall(KSPCreate(PetscObjectComm(parent), &solver->ksp));
  PetscCall(KSPSetType(solver->ksp, KSPCG));
  PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_NATURAL)); /* the 2-norm of the residual stalls on graded axes */
  PetscCall(KSPSetTolerances(solver->ksp, 1e-8, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCFRACMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverReset(Solver *solver)
{
  PetscFunctionBegin;
  if (solver->A) PetscCall(KSPReset(solver->ksp));
  PetscCall(MatDestroy(&solver->A));
  PetscCall(MatDestroy(&solver->pmat));
  PetscCall(MatDestroy(&solver->aij));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(MatDestroy(&solver->A));
  PetscCall(SolverReset(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetAxis(Solver *solver, Base *base, const Axis *axis)
{
  PetscFunctionBegin;
  PetscCheck((PetscInt64)base->N * axis->m < PETSC_MAX_INT, base->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " lines of %" PetscInt_FMT " nodes overflow PetscInt; use a PETSc with 64-bit indices", base->N,
             axis->m);
  PetscCall(ExtensionCreate(base, axis, solver->settings->instructions, &solver->A));
  PetscCall(PetscObjectReference((PetscObject)solver->A));
  solver->pmat = solver->A;
  PetscCall(MatCreateVecs(solver->A, &solver->x, &solver->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetStiffness(Solver *solver, Base *base, PetscBool singular, PetscReal hi)
{
  MatNullSpace constants;
  Axis        *axis;

  PetscFunctionBegin;
  PetscCall(AxisCreatePoint(0, &axis));
  PetscCall(SolverSetAxis(solver, base, axis));
  if (singular) {
    axis->conductance[0] = 1e-13 * hi; /* a shift just clear of K's rounding errors */
    PetscCall(MatDestroy(&solver->pmat));
    PetscCall(ExtensionCreate(base, axis, solver->settings->instructions, &solver->pmat));
    PetscCall(MatNullSpaceCreate(base->comm, PETSC_TRUE, 0, NULL, &constants));
    PetscCall(MatSetNullSpace(solver->A, constants));
    PetscCall(MatNullSpaceDestroy(&constants));
  }
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetPotential(Solver *solver, Mat V)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  if (parts.V == V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionSetPotential(solver->A, V));
  if (solver->aij) PetscCall(MatConvert(solver->A, MATAIJ, MAT_REUSE_MATRIX, &solver->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only CG and its close relatives have a natural norm. */
static PetscErrorCode KeepNormSupported(KSP ksp)
{
  PetscBool natural;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &natural, KSPCG, KSPPIPECG, KSPGROPPCG, KSPPIPECGRR, KSPPIPEPRCG, KSPFCG,
                                      KSPPIPEFCG, KSPCR, ""));
  if (!natural && ksp->normtype_set == KSP_NORM_NATURAL) PetscCall(KSPSetNormType(ksp, KSP_NORM_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(Solver *solver, PetscBool assembled)
{
  Mat       A = solver->A, pmat = solver->pmat;
  PetscBool fracmg;
  PC        pc;

  PetscFunctionBegin;
  if (assembled && !solver->aij) {
    MatNullSpace constants;

    PetscCall(MatConvert(solver->A, MATAIJ, MAT_INITIAL_MATRIX, &solver->aij));
    PetscCall(MatGetNullSpace(solver->A, &constants));
    if (constants) PetscCall(MatSetNullSpace(solver->aij, constants));
  }
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &fracmg));
  if (assembled) A = solver->aij;
  if (assembled && !fracmg) pmat = A;
  PetscCall(KeepNormSupported(solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConverged(KSP ksp, const char what[], PetscBool negative)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)ksp);
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscBool          fracmg;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCFRACMG, &fracmg));
  if (reason == KSP_DIVERGED_INDEFINITE_MAT || (fracmg && reason == KSP_DIVERGED_PC_FAILED) || (reason > 0 && negative))
    SETERRQ(comm, PETSC_ERR_NOT_CONVERGED, "%s is not positive definite: it is indefinite or singular", what);
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solve did not converge: %s after %" PetscInt_FMT " iterations",
             KSPConvergedReasons[reason], iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the KSP's convergence test during a solve. A KSP monitor could not stop it cleanly, and changes some types' paths.
 */
typedef struct {
  const SolverSettings *settings;
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  void    *ctx;
  PetscInt status; /* the monitor's */
} Watch;

static PetscErrorCode Watched(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Watch *watch = ctx;

  PetscFunctionBegin;
  PetscCall(watch->test(ksp, iteration, norm, reason, watch->ctx));
  if (!watch->status) watch->status = (PetscInt)watch->settings->monitor(iteration, norm, watch->settings->ctx);
  watch->status = PetscAbsInt(watch->status);
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)ksp), MPI_MAX, 1, &watch->status));
  if (watch->status) *reason = KSP_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Solver *solver)
{
  KSP            ksp   = solver->ksp;
  Watch          watch = {solver->settings, ksp->converged, ksp->cnvP, 0};
  PetscErrorCode status;

  PetscFunctionBegin;
  if (solver->settings->monitor) {
    ksp->converged = Watched;
    ksp->cnvP      = &watch;
  }
  status         = KSPSolve(ksp, solver->b, solver->x);
  ksp->converged = watch.test;
  ksp->cnvP      = watch.ctx;
  PetscCall(status);
  PetscCheck(!watch.status, PetscObjectComm((PetscObject)ksp), (PetscErrorCode)watch.status, "The monitor stopped the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver *solver, const char what[], Vec v)
{
  PetscReal norm, scale = 1, work;
  Vec       load;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_1, &norm));
  PetscCheck(isfinite(norm), PetscObjectComm((PetscObject)v), PETSC_ERR_FP,
             "The load is not finite: it overflows double precision");
  if (norm > 1e100 || (norm > DBL_MIN && norm < 1e-100)) scale = norm; /* CG squares it */
  PetscCall(VecScale(v, 1 / scale));
  PetscCall(ExtensionSetTrace(v, solver->b));
  PetscCall(Iterate(solver));
  PetscCall(VecDuplicate(v, &load));
  PetscCall(VecCopy(v, load));
  PetscCall(ExtensionGetTrace(solver->x, v));
  PetscCall(VecDot(load, v, &work));
  PetscCall(VecDestroy(&load));
  PetscCall(VecScale(v, scale));
  PetscCall(CheckConverged(solver->ksp, what, (PetscBool)(work < 0 && solver->A == solver->pmat)));
  PetscCall(VecNorm(v, NORM_1, &norm));
  PetscCheck(isfinite(norm), PetscObjectComm((PetscObject)v), PETSC_ERR_FP, "The solution overflows double precision");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCycle(Solver *solver, Vec v)
{
  PetscFunctionBegin;
  PetscCall(ExtensionSetTrace(v, solver->b));
  PetscCall(PCApply(solver->ksp->pc, solver->b, solver->x));
  PetscCall(ExtensionGetTrace(solver->x, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
