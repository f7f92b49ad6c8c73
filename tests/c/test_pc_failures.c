/*
  Neither preconditioner remembers a failure: a second try fails as the first did, and good input then gives what a new PC
  gives.
*/
#include "stencil.h"

/* Few levels mean few objects, which keeps -malloc_debug quick. */
static const char *const configurations[] = {
  "-pc_type line", "-pc_type fracmg -pc_mg_levels 2", "-pc_type fracmg -pc_fracmg_hierarchy algebraic -pc_fracmg_smoother point",
  "-pc_type fracmg -pc_mg_levels 2 -mg_levels_ksp_type chebyshev -mg_coarse_ksp_type gmres"};

enum {
  ROW = 49 /* the one that gets a bad entry */
};

typedef PetscErrorCode Failure(System *s, KSP ksp);

static PetscErrorCode ExpectLikeNew(const char what[], System *s, KSP ksp)
{
  KSP fresh;
  PC  pc, freshPC;

  PetscFunctionBeginUser;
  PetscCall(ExpectSolves(what, ksp, 60));
  PetscCall(CreateSolver(s->A, NULL, &fresh));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetPC(fresh, &freshPC));
  PetscCall(ExpectSameAction(what, pc, freshPC, 1e-9));
  PetscCall(KSPDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails on a new solver, and again on one that has solved. A failure repairs its input before it returns. */
static PetscErrorCode ExpectRecovery(Failure *fail)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(configurations); i++) {
    System s;
    KSP    ksp;

    PetscCall(UseOptions(configurations[i]));
    PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(17, 15, 1), &s));
    PetscCall(CreateSolver(s.A, NULL, &ksp));
    PetscCall(KSPSetType(ksp, KSPBCGS)); /* GMRES leaks if its first set-up ends in an error, with any PC */
    for (int round = 0; round < 2; round++) {
      PetscCall(fail(&s, ksp));
      PetscCall(ExpectLikeNew(configurations[i], &s, ksp));
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(SystemDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects a given reason, or any negative one for KSP_CONVERGED_ITERATING. */
static PetscErrorCode ExpectDiverges(KSP ksp, PetscScalar load, KSPConvergedReason expected)
{
  PetscFunctionBeginUser;
  for (int attempt = 0; attempt < 2; attempt++) {
    KSPConvergedReason reason;

    PetscCall(SolveConstant(ksp, load, &reason));
    Expect(expected ? reason == expected : reason < 0, "attempt %d ended with %s", attempt, KSPConvergedReasons[reason]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc itself tolerates two solves that never return, so three are tried. */
static PetscErrorCode ExpectRefuses(KSP ksp, const char words[])
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  for (int attempt = 0; attempt < 3; attempt++) ExpectError(SolveConstant(ksp, 1, &reason), words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByNaNEntry(System *s, KSP ksp)
{
  PetscFunctionBeginUser;
  PetscCall(SetEntry(s->A, ROW, ROW + 1, NAN));
  PetscCall(KSPSetOperators(ksp, s->A, s->A));
  PetscCall(ExpectDiverges(ksp, 1, KSP_DIVERGED_PC_FAILED));
  PetscCall(StencilAssemble(&s->stencil, s->da, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByZeroRow(System *s, KSP ksp)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetOption(s->A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatZeroRows(s->A, 1, (PetscInt[]){ROW}, 0, NULL, NULL));
  PetscCall(KSPSetOperators(ksp, s->A, s->A));
  PetscCall(ExpectDiverges(ksp, 1, KSP_DIVERGED_PC_FAILED));
  PetscCall(StencilAssemble(&s->stencil, s->da, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailWhileReused(System *s, KSP ksp)
{
  PetscFunctionBeginUser;
  PetscCall(FailByNaNEntry(s, ksp));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(ExpectSolves("reused", ksp, 60));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailWithError(System *s, KSP ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(SetEntry(s->A, ROW, ROW, INFINITY));
  PetscCall(KSPSetOperators(ksp, s->A, s->A));
  PetscCall(ExpectRefuses(ksp, "not finite"));
  PetscCall(StencilAssemble(&s->stencil, s->da, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByNaNLoad(System *s, KSP ksp)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectDiverges(ksp, NAN, KSP_CONVERGED_ITERATING));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByShell(System *s, KSP ksp)
{
  Mat shell;

  PetscFunctionBeginUser;
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &s->A, &shell));
  PetscCall(KSPSetOperators(ksp, shell, shell));
  PetscCall(ExpectRefuses(ksp, "entries cannot be read"));
  PetscCall(KSPSetOperators(ksp, s->A, s->A));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByLineSize(System *s, KSP ksp)
{
  PCFracMGSmoother smoother = PC_FRACMG_SMOOTHER_LINE;
  PetscBool        multigrid;
  PC               pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFRACMG, &multigrid));
  if (multigrid) PetscCall(PCFracMGGetSmoother(pc, &smoother));
  PetscCall(PCFracMGSetSmoother(pc, PC_FRACMG_SMOOTHER_LINE));
  PetscCall(PCLineSetSize(pc, 7));
  PetscCall(PCFracMGSetLineSize(pc, 7));
  PetscCall(ExpectRefuses(ksp, "does not divide"));
  PetscCall(PCLineSetSize(pc, 0));
  PetscCall(PCFracMGSetLineSize(pc, 0));
  PetscCall(PCFracMGSetSmoother(pc, smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bad values favour lines in the other direction. */
static PetscErrorCode FailByDivergence(System *s, KSP ksp)
{
  Stencil turned = s->stencil;

  PetscFunctionBeginUser;
  turned.diffusion[1] = 1e4;
  PetscCall(StencilAssemble(&turned, s->da, s->A));
  PetscCall(MatShift(s->A, -1e4));
  PetscCall(KSPSetTolerances(ksp, 1e-30, 0, PETSC_DEFAULT, 1));
  PetscCall(ExpectDiverges(ksp, 1, KSP_CONVERGED_ITERATING));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 200));
  PetscCall(StencilAssemble(&s->stencil, s->da, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NaNEntryIsForgotten(void)
{
  return ExpectRecovery(FailByNaNEntry);
}

static PetscErrorCode ZeroRowIsForgotten(void)
{
  return ExpectRecovery(FailByZeroRow);
}

static PetscErrorCode FailureIsNotReused(void)
{
  return ExpectRecovery(FailWhileReused);
}

static PetscErrorCode ErrorIsForgotten(void)
{
  return ExpectRecovery(FailWithError);
}

static PetscErrorCode NaNLoadIsForgotten(void)
{
  return ExpectRecovery(FailByNaNLoad);
}

static PetscErrorCode ShellIsForgotten(void)
{
  return ExpectRecovery(FailByShell);
}

static PetscErrorCode BadSettingIsForgotten(void)
{
  return ExpectRecovery(FailByLineSize);
}

static PetscErrorCode DivergenceIsForgotten(void)
{
  return ExpectRecovery(FailByDivergence);
}

static PetscErrorCode RaiseError(KSP ksp, PetscInt iteration, PetscReal norm, void *ctx)
{
  PetscFunctionBeginUser;
  SETERRQ(PetscObjectComm((PetscObject)ksp), PETSC_ERR_USER, "stopped in mid-cycle");
}

static PetscErrorCode ErrorInMidCycleIsForgotten(void)
{
  KSPConvergedReason reason;
  System             s;
  KSP                ksp, smoother;
  PC                 pc, mg;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_type fracmg"));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(17, 15, 1), &s));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  for (int attempt = 0; attempt < 3; attempt++) {
    PetscCall(PCSetUp(pc));
    PetscCall(PCFracMGGetMG(pc, &mg));
    PetscCall(PCMGGetSmootherUp(mg, 1, &smoother));
    PetscCall(KSPMonitorSet(smoother, RaiseError, NULL, NULL));
    ExpectError(SolveConstant(ksp, 1, &reason), "stopped in mid-cycle");
    if (!PetscDefined(USE_DEBUG)) continue;
    PetscCall(KSPSetType(ksp, KSPPREONLY)); /* such a PETSc leaves the KSP's own vectors locked, so they are made again */
    PetscCall(KSPSetType(ksp, KSPGMRES));
  }
  PetscCall(ExpectLikeNew("after an error", &s, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(NaNEntryIsForgotten), PROPERTY(ZeroRowIsForgotten), PROPERTY(FailureIsNotReused), PROPERTY(ErrorIsForgotten),
           PROPERTY(NaNLoadIsForgotten), PROPERTY(ShellIsForgotten), PROPERTY(BadSettingIsForgotten),
           PROPERTY(DivergenceIsForgotten), PROPERTY(ErrorInMidCycleIsForgotten))
