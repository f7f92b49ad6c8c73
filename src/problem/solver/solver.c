/* A Solver's matrices and its KSP, up to the set-up of the preconditioner. */
#include "problem/solver/solver.h"
#include "core/sys/internals.h"
#include "core/sys/memory.h"
#include "plugin/fracmg/pcfracmg.h"

PetscErrorCode SolverCreateKSP(MPI_Comm comm, Solver *solver)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(comm, &solver->ksp));
  PetscCall(KSPSetType(solver->ksp, KSPTRACECG));
  PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_NATURAL)); /* the 2-norm of the residual stalls on graded axes */
  PetscCall(KSPSetTolerances(solver->ksp, 1e-8, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCFRACMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverReset(Solver *solver)
{
  PetscFunctionBegin;
  if (solver->A && solver->ksp) PetscCall(RenewKSP(solver->ksp));
  PetscCall(MatDestroy(&solver->A));
  PetscCall(MatDestroy(&solver->pmat));
  PetscCall(MatDestroy(&solver->aij));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscCall(VecDestroy(&solver->load));
  PetscCall(VecDestroy(&solver->u));
  solver->kept = KEPT_ALL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(SolverReset(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetAxis(Solver *solver, Pencil *pencil, const Axis *axis)
{
  PetscFunctionBegin;
  PetscCheck((PetscInt64)pencil->N * axis->m < PETSC_MAX_INT, pencil->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " lines of %" PetscInt_FMT " nodes overflow PetscInt; use a PETSc with 64-bit indices", pencil->N,
             axis->m);
  PetscCall(ExtensionCreate(pencil, axis, solver->settings->instructions, &solver->A));
  PetscCall(PetscObjectReference((PetscObject)solver->A));
  solver->pmat = solver->A;
  PetscCall(CreateHugePageVec(pencil->comm, pencil->pattern.n, pencil->N, &solver->load));
  PetscCall(CreateHugePageVec(pencil->comm, pencil->pattern.n, pencil->N, &solver->u));
  PetscCall(MatCreateVecs(solver->A, &solver->x, &solver->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetStiffness(Solver *solver, Pencil *pencil, PetscReal weight, PetscReal shift, const NullSpace *null)
{
  const PetscBool singular = (PetscBool)(null && null->n && shift <= weight * null->noise); /* but for rounding */
  MatNullSpace    space;
  Axis           *axis;

  PetscFunctionBegin;
  PetscCall(AxisCreate(1, &axis));
  axis->mass[0]        = weight;
  axis->conductance[0] = shift;
  PetscCall(SolverSetAxis(solver, pencil, axis));
  if (singular) {
    axis->conductance[0] = weight * null->noise;
    PetscCall(MatDestroy(&solver->pmat));
    PetscCall(ExtensionCreate(pencil, axis, solver->settings->instructions, &solver->pmat));
  }
  if (singular && shift == 0) {
    PetscCall(NullSpaceCreatePETSc(null, &space));
    PetscCall(MatSetNullSpace(solver->A, space));
    PetscCall(MatNullSpaceDestroy(&space));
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
  const KSPNormType requested = RequestedNormType(solver->ksp);
  PetscBool         natural;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->ksp, &natural, KSPTRACECG, KSPCG, KSPPIPECG, KSPGROPPCG, KSPPIPECGRR,
                                      KSPPIPEPRCG, KSPFCG, KSPPIPEFCG, KSPCR, ""));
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
  if (solver->aij) PetscCall(GetMatState(solver->aij, &state));
  if (solver->aij && state == solver->aijState) PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->aijState >= 0) PetscCall(MatDestroy(&solver->aij));
  PetscCall(MatConvert(solver->A, MATAIJ, solver->aij ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &solver->aij));
  PetscCall(MatGetNullSpace(solver->A, &constants));
  if (constants) PetscCall(MatSetNullSpace(solver->aij, constants));
  PetscCall(GetMatState(solver->aij, &solver->aijState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure can leave a failed reason in the PC, NaNs in any vector, and the load locked. */
static PetscErrorCode ForgetFailure(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(RenewKSP(solver->ksp));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscCall(MatCreateVecs(solver->A, &solver->x, &solver->b));
  solver->failed = PETSC_FALSE;
  solver->kept   = KEPT_ALL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner reads the fallback from its matrix, and is built again if that asks for other levels. */
static PetscErrorCode PassOnFallback(Solver *solver)
{
  const Fallback now = solver->fallback;
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->pmat, &parts));
  if ((now.choice != parts.fallback.choice && (FallbackFactors(now) || FallbackFactors(parts.fallback))) ||
      now.flopBudget != parts.fallback.flopBudget)
    PetscCall(RenewKSP(solver->ksp));
  PetscCall(ExtensionSetFallback(solver->pmat, now));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inner solver coarsens as the user's does, so that they share their levels. It takes none of that one's other options. */
static PetscErrorCode ConfigureInner(Solver *solver)
{
  const char *prefix;
  PC          pc, leader;

  PetscFunctionBegin;
  if (!solver->ksp) PetscCall(SolverCreateKSP(PetscObjectComm((PetscObject)solver->A), solver));
  PetscCall(KSPGetOptionsPrefix(solver->settings->ksp, &prefix));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, "frac_helper_"));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(KSPGetPC(solver->settings->ksp, &leader));
  PetscCall(MultigridFollow(pc, leader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetOperators(Solver *solver)
{
  const PetscBool inner = (PetscBool)(solver->ksp != solver->settings->ksp);
  Mat             A = solver->A, pmat = solver->pmat;
  PetscBool       fracmg;
  PC              pc;

  PetscFunctionBegin;
  if (inner) PetscCall(ConfigureInner(solver));
  if (solver->failed) PetscCall(ForgetFailure(solver));
  PetscCall(PassOnFallback(solver));
  if (!inner && solver->settings->assembled) {
    PetscCall(KeepEntriesCurrent(solver));
    PetscCall(KSPGetPC(solver->ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &fracmg));
    A = solver->aij;
    if (!fracmg) pmat = A;
  }
  PetscCall(KeepNormSupported(solver));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(Solver *solver)
{
  PetscBool scales;

  PetscFunctionBegin;
  PetscCall(SolverSetOperators(solver));
  PetscCall(KSPGetDiagonalScale(solver->ksp, &scales)); /* PETSc would scale our matrix in place */
  PetscCheck(!scales, PetscObjectComm((PetscObject)solver->ksp), PETSC_ERR_SUP,
             "-ksp_diagonal_scale is not supported in a fractional solve; -pc_type jacobi has the same effect");
  solver->failed = PETSC_TRUE;
  PetscCall(KSPSetUp(solver->ksp));
  solver->failed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
