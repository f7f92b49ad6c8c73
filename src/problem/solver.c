#include "problem/solver.h"
#include "krylov/renew.h"
#include "support/internals.h"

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
  if (solver->A) PetscCall(KSPRenew(solver->ksp));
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
  solver->aijState = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only CG and its close relatives have a natural norm. It comes back when one of them does. */
static PetscErrorCode KeepNormSupported(Solver *solver)
{
  const KSPNormType requested = KSPRequestedNorm(solver->ksp);
  PetscBool         natural;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->ksp, &natural, KSPCG, KSPPIPECG, KSPGROPPCG, KSPPIPECGRR, KSPPIPEPRCG,
                                      KSPFCG, KSPPIPEFCG, KSPCR, ""));
  if (natural && solver->lacksNatural && requested == KSP_NORM_DEFAULT) PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_NATURAL));
  if (natural) solver->lacksNatural = PETSC_FALSE;
  if (natural || requested != KSP_NORM_NATURAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_DEFAULT));
  solver->lacksNatural = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Users can reach the AIJ matrix through the KSP. If they have changed it, it is made again. */
static PetscErrorCode KeepEntriesCurrent(Solver *solver)
{
  PetscObjectState state = 0;
  MatNullSpace     constants;

  PetscFunctionBegin;
  if (solver->aij) PetscCall(MatGetChanges(solver->aij, &state));
  if (solver->aij && state == solver->aijState) PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->aijState >= 0) PetscCall(MatDestroy(&solver->aij));
  PetscCall(MatConvert(solver->A, MATAIJ, solver->aij ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &solver->aij));
  PetscCall(MatGetNullSpace(solver->A, &constants));
  if (constants) PetscCall(MatSetNullSpace(solver->aij, constants));
  PetscCall(MatGetChanges(solver->aij, &solver->aijState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure can leave a failed reason in the PC, NaNs in any vector, and the load locked. */
static PetscErrorCode ForgetFailure(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPRenew(solver->ksp));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscCall(MatCreateVecs(solver->A, &solver->x, &solver->b));
  solver->spoilt = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetOperators(Solver *solver, PetscBool assembled)
{
  Mat       A = solver->A, pmat = solver->pmat;
  PetscBool fracmg;
  PC        pc;

  PetscFunctionBegin;
  if (solver->spoilt) PetscCall(ForgetFailure(solver));
  if (assembled) PetscCall(KeepEntriesCurrent(solver));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &fracmg));
  if (assembled) A = solver->aij;
  if (assembled && !fracmg) pmat = A;
  PetscCall(KeepNormSupported(solver));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses what would change the matrix behind our back, or crash in PETSc. */
static PetscErrorCode CheckSettings(KSP ksp)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)ksp);
  PetscBool scales;

  PetscFunctionBegin;
  PetscCall(KSPGetDiagonalScale(ksp, &scales));
  PetscCheck(!scales, comm, PETSC_ERR_SUP,
             "-ksp_diagonal_scale is not supported in a fractional solve; -pc_type jacobi has the same effect");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(Solver *solver, PetscBool assembled)
{
  PetscFunctionBegin;
  PetscCall(CheckSettings(solver->ksp));
  PetscCall(SolverSetOperators(solver, assembled));
  solver->spoilt = PETSC_TRUE;
  PetscCall(KSPSetUp(solver->ksp));
  solver->spoilt = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConverged(KSP ksp, const char what[], PetscBool negative, PetscReal excess)
{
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
  if (reason == KSP_DIVERGED_INDEFINITE_MAT || (fracmg && reason == KSP_DIVERGED_PC_FAILED) ||
      (reason > 0 && excess == 0 && negative))
    SETERRQ(comm, PETSC_ERR_NOT_CONVERGED, "%s is not positive definite: it is indefinite or singular", what);
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solve did not converge: %s after %" PetscInt_FMT " iterations",
             KSPConvergedReasons[reason], iterations);
  PetscCheck(excess == 0, comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: -ksp_type %s stopped after %" PetscInt_FMT
             " iterations, with a true residual of %.1e times the load",
             type, iterations, (double)excess);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the load does negative work on the solution, which a positive definite matrix rules out. */
static PetscErrorCode WorksNegatively(Solver *solver, Vec solution, PetscBool *negative)
{
  PetscReal work, loadSize;
  Vec       load;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(solution, &load));
  PetscCall(ExtensionGetTrace(solver->b, load));
  PetscCall(VecNorm(load, NORM_1, &loadSize));
  if (isnormal(loadSize)) PetscCall(VecScale(load, 1 / loadSize));
  PetscCall(VecDot(load, solution, &work));
  PetscCall(VecDestroy(&load));
  *negative = (PetscBool)(work < 0 && solver->A == solver->pmat);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSolve(Solver *solver, const char what[], Vec v)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)v);
  PetscReal size, excess;
  PetscBool negative = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The load is not finite: it overflows double precision");
  PetscCall(ExtensionSetTrace(v, solver->b));
  solver->spoilt = PETSC_TRUE;
  PetscCall(KSPSolveGuarded(solver->ksp, solver->A, solver->settings->monitor, solver->b, solver->x, &excess));
  PetscCall(ExtensionGetTrace(solver->x, v));
  PetscCall(WorksNegatively(solver, v, &negative));
  PetscCall(CheckConverged(solver->ksp, what, negative, excess));
  PetscCall(VecNorm(v, NORM_1, &size));
  PetscCheck(isfinite(size), comm, PETSC_ERR_FP, "The solution overflows double precision");
  solver->spoilt = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCycle(Solver *solver, Vec v)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(ExtensionSetTrace(v, solver->b));
  PetscCall(PCApply(pc, solver->b, solver->x));
  PetscCall(ExtensionGetTrace(solver->x, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
