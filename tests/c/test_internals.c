/* Each use of PETSc's private structures agrees with the public calls, so that a release which changes one is noticed. */
#include "core/sys/internals.h"
#include "interval.h"
#include <petscdmshell.h>

enum {
  LEVELS = 3
};

typedef struct {
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;
} Fixture;

/* Two Richardson steps with Jacobi, set as PCMG sets its smoothers, and then these options. */
static PetscErrorCode Create(const char options[], Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(CreateTridiagonal(4, -1, &f->A));
  PetscCall(MatCreateVecs(f->A, &f->x, &f->b));
  PetscCall(FillWithNoise(f->b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &f->ksp));
  PetscCall(KSPSetOperators(f->ksp, f->A, f->A));
  PetscCall(KSPSetType(f->ksp, KSPRICHARDSON));
  PetscCall(KSPSetNormType(f->ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(f->ksp, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPSetTolerances(f->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 2));
  PetscCall(KSPGetPC(f->ksp, &f->pc));
  PetscCall(PCSetType(f->pc, PCJACOBI));
  if (options[0]) PetscCall(KSPSetFromOptions(f->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&f->ksp));
  PetscCall(MatDestroy(&f->A));
  PetscCall(VecDestroy(&f->b));
  PetscCall(VecDestroy(&f->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No words expect no obstacle. */
static PetscErrorCode ExpectObstacle(const char what[], const char obstacle[], const char words[])
{
  PetscFunctionBeginUser;
  Expect(words ? obstacle && strstr(obstacle, words) : !obstacle, "%s: expected \"%s\", but got \"%s\"", what, words ? words : "",
         obstacle ? obstacle : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRichardson(const char what[], KSP ksp, PetscBool needsGuess, const char words[])
{
  const char *obstacle;

  PetscFunctionBeginUser;
  PetscCall(RichardsonFindObstacle(ksp, needsGuess, &obstacle));
  PetscCall(ExpectObstacle(what, obstacle, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSetUp(PC pc)
{
  int *calls;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &calls));
  ++*calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatStateFollowsChanges(void)
{
  PetscObjectState states[3];
  Fixture          f;
  int              calls = 0;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(PCSetType(f.pc, PCSHELL));
  PetscCall(PCShellSetContext(f.pc, &calls));
  PetscCall(PCShellSetSetUp(f.pc, CountSetUp));
  PetscCall(GetMatState(f.A, &states[0]));
  PetscCall(MatScale(f.A, 2));
  PetscCall(GetMatState(f.A, &states[1]));
  for (int i = 0; i < 2; i++) PetscCall(PCSetUp(f.pc));
  PetscCall(GetMatState(f.A, &states[2]));
  Expect(states[1] > states[0] && states[2] == states[1] && calls == 1, "the state does not follow the values");
  PetscCall(IncreaseMatState(f.A));
  PetscCall(PCSetUp(f.pc));
  Expect(calls == 2, "a PC did not notice the change");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArgumentsAreCheckedWhenDebugging(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(CheckCollectiveArgument(f.pc, 7));
  if (PetscDefined(USE_DEBUG)) ExpectError(CheckCollectiveArgument((PC)f.ksp, 7), "type of object");
  if (PetscDefined(USE_DEBUG) && PetscGlobalSize > 1) ExpectError(CheckCollectiveArgument(f.pc, PetscGlobalRank), "same on all");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each viewer is seen, before a reset and after it, and still works. A lost or doubly destroyed one shows in -malloc_dump. */
static PetscErrorCode ViewersSurviveReset(void)
{
  const struct {
    const char *option;
    PetscBool   readsVectors;
  } views[] = {{"view", PETSC_FALSE},
               {"view_pre", PETSC_FALSE},
               {"converged_rate", PETSC_FALSE},
               {"view_mat", PETSC_FALSE},
               {"view_pmat", PETSC_FALSE},
               {"view_mat_explicit", PETSC_FALSE},
               {"view_eigenvalues", PETSC_FALSE},
               {"view_singularvalues", PETSC_FALSE},
               {"view_rhs", PETSC_TRUE},
               {"view_solution", PETSC_TRUE},
               {"view_eigenvalues_explicit", PETSC_TRUE},
               {"view_final_residual", PETSC_TRUE},
               {"view_preconditioned_operator_explicit", PETSC_TRUE}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(views); i++) {
    const PetscBool rate = (PetscBool)!strcmp(views[i].option, "converged_rate"); /* which may keep a history, as a monitor does */
    char            option[96];
    PetscBool       hasMatrix;
    Fixture         f;

    PetscCall(PetscSNPrintf(option, sizeof(option), "-ksp_%s ascii:/dev/null", views[i].option));
    PetscCall(Create(option, &f));
    for (int round = 0; round < 2; round++) {
      PetscCall(ExpectRichardson(option, f.ksp, PETSC_FALSE, rate ? "has a" : "has a viewer"));
      Expect(MonitorsReadVectors(f.ksp) == views[i].readsVectors, "%s is misread", option);
      PetscCall(ResetKeepingViews(f.ksp));
    }
    PetscCall(KSPGetOperatorsSet(f.ksp, &hasMatrix, NULL));
    Expect(!hasMatrix, "the KSP was not reset");
    PetscCall(KSPSetOperators(f.ksp, f.A, f.A));
    if (i == 0) PetscCall(KSPSolve(f.ksp, f.b, f.x));
    PetscCall(Destroy(&f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OnlyTheTypeRereadsOptions(void)
{
  PetscFunctionBeginUser;
  for (int hasRead = 0; hasRead < 2; hasRead++) {
    PetscInt restart, steps;
    Fixture  f;

    PetscCall(Create(hasRead ? "-ksp_max_it 2" : "", &f));
    PetscCall(UseOptions("-ksp_gmres_restart 7 -ksp_max_it 9"));
    PetscCall(KSPSetType(f.ksp, KSPGMRES));
    PetscCall(RereadTypeOptions(f.ksp));
    PetscCall(KSPGMRESGetRestart(f.ksp, &restart));
    PetscCall(KSPGetTolerances(f.ksp, NULL, NULL, NULL, &steps));
    Expect((restart == 7) == hasRead && steps == 2, "restart %" PetscInt_FMT ", %" PetscInt_FMT " steps", restart, steps);
    PetscCall(Destroy(&f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequestedNormIsKept(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(KSPSetNormType(f.ksp, KSP_NORM_NATURAL)); /* which Richardson does not support */
  Expect(RequestedNormType(f.ksp) == KSP_NORM_NATURAL, "the request was lost");
  PetscCall(KSPSetNormType(f.ksp, KSP_NORM_DEFAULT));
  PetscCall(KSPSetUp(f.ksp));
  Expect(RequestedNormType(f.ksp) == KSP_NORM_DEFAULT, "the type's own choice counts as a request");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordTranspose(KSP ksp, Vec b, Vec x, void *transpose)
{
  *(PetscBool *)transpose = SolvesTranspose(ksp);
  return PETSC_SUCCESS;
}

static PetscErrorCode TransposeIsKnownBeforeTheSolve(void)
{
  PetscBool transpose = PETSC_FALSE;
  Fixture   f;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(KSPSetPreSolve(f.ksp, RecordTranspose, &transpose));
  PetscCall(KSPSolveTranspose(f.ksp, f.b, f.x));
  Expect(transpose, "a transposed solve was missed");
  PetscCall(KSPSolve(f.ksp, f.b, f.x));
  Expect(!transpose, "an ordinary solve counts as transposed");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVectorsAreReplaced(void)
{
  Fixture f;
  Vec     b, x;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(KSPSolve(f.ksp, f.b, f.x));
  PetscCall(SetSolveVectors(f.ksp, f.x, f.b));
  PetscCall(KSPGetRhs(f.ksp, &b));
  PetscCall(KSPGetSolution(f.ksp, &x));
  Expect(b == f.x && x == f.b, "the getters give other vectors");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fail(PC pc)
{
  return PCSetFailedReason(pc, PC_SUBPC_ERROR);
}

static PetscErrorCode OnlyAClearedFailureIsForgotten(void)
{
  KSPConvergedReason before, after;
  Fixture            f;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(PCSetType(f.pc, PCSHELL));
  PetscCall(PCShellSetSetUp(f.pc, Fail));
  PetscCall(KSPSetUp(f.ksp));
  ClearStaleFailure(f.ksp);
  PetscCall(KSPGetConvergedReason(f.ksp, &before));
  PetscCall(PCSetFailedReason(f.pc, PC_NOERROR));
  ClearStaleFailure(f.ksp);
  PetscCall(KSPGetConvergedReason(f.ksp, &after));
  Expect(before == KSP_DIVERGED_PC_FAILED && after == KSP_CONVERGED_ITERATING, "the reasons are %d and %d", (int)before,
         (int)after);
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RichardsonOptionsAreSeen(void)
{
  const struct {
    const char *option, *words;
    PetscBool   readsVectors;
  } cases[] = {{"-ksp_richardson_scale 1", NULL, PETSC_FALSE},
               {"-ksp_type chebyshev", "is not KSPRICHARDSON", PETSC_FALSE},
               {"-ksp_richardson_scale 0.5", "scales its steps", PETSC_FALSE},
               {"-ksp_richardson_self_scale", "scales its steps", PETSC_FALSE},
               {"-ksp_max_it 0", "takes no step", PETSC_FALSE},
               {"-ksp_norm_type unpreconditioned", "takes norms", PETSC_FALSE},
               {"-ksp_convergence_test default", "convergence test", PETSC_FALSE},
               {"-ksp_knoll", "its own initial guess", PETSC_FALSE},
               {"-ksp_guess_type fischer", "its own initial guess", PETSC_FALSE},
               {"-ksp_diagonal_scale", HAVE_DIAGONAL_SCALE ? "scales its matrix" : NULL, PETSC_FALSE},
               {"-ksp_monitor ascii:/dev/null", "has a monitor", PETSC_FALSE},
               {"-ksp_monitor_true_residual ascii:/dev/null", "has a monitor", PETSC_TRUE},
               {"-ksp_converged_reason ascii:/dev/null", "converged reason", PETSC_FALSE}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Fixture f;

    PetscCall(Create(cases[i].option, &f));
    PetscCall(ExpectRichardson(cases[i].option, f.ksp, PETSC_FALSE, cases[i].words));
    Expect(MonitorsReadVectors(f.ksp) == cases[i].readsVectors, "%s is misread", cases[i].option);
    PetscCall(Destroy(&f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewReason(KSP ksp, void *ctx)
{
  return PETSC_SUCCESS;
}

/* Each setting is looked for before the one above it, and so hides it. */
static PetscErrorCode RichardsonSettersAreSeen(void)
{
  PetscReal history[4];
  PetscBool transpose;
  Fixture   f;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(Create("", &f));
  PetscCall(ExpectRichardson("a zero guess", f.ksp, PETSC_TRUE, "starts from zero"));
  PetscCall(KSPSetInitialGuessNonzero(f.ksp, PETSC_TRUE));
  PetscCall(ExpectRichardson("a nonzero guess", f.ksp, PETSC_TRUE, NULL));
  PetscCall(KSPConvergedReasonViewSet(f.ksp, ViewReason, NULL, NULL));
  PetscCall(ExpectRichardson("a view of the reason", f.ksp, PETSC_TRUE, "has a viewer"));
  PetscCall(KSPSetResidualHistory(f.ksp, history, 4, PETSC_TRUE));
  PetscCall(ExpectRichardson("a history", f.ksp, PETSC_TRUE, "has a monitor"));
  PetscCall(KSPSetPostSolve(f.ksp, RecordTranspose, &transpose));
  PetscCall(ExpectRichardson("a post-solve", f.ksp, PETSC_TRUE, "before or after"));
  PetscCall(DMShellCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(KSPSetDM(f.ksp, dm));
  PetscCall(DMDestroy(&dm));
  PetscCall(ExpectRichardson("a DM", f.ksp, PETSC_TRUE, "from a DM"));
  PetscCall(KSPSetPCSide(f.ksp, PC_RIGHT));
  PetscCall(ExpectRichardson("the right side", f.ksp, PETSC_TRUE, "from the left"));
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the PC a PCMG with A on every level, A as every transfer, and Jacobi in every solver. */
static PetscErrorCode CreateMG(PetscBool compatibleRelaxation, Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(Create("", f));
  PetscCall(PCSetType(f->pc, PCMG));
  PetscCall(PCMGSetLevels(f->pc, LEVELS, NULL));
  for (PetscInt l = 0; l < LEVELS; l++) {
    KSP ksp;
    PC  pc;

    PetscCall(PCMGGetSmoother(f->pc, l, &ksp));
    PetscCall(KSPSetOperators(ksp, f->A, f->A));
    if (l > 0) PetscCall(KSPSetType(ksp, KSPRICHARDSON));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCJACOBI));
    if (l > 0) PetscCall(PCMGSetInterpolation(f->pc, l, f->A));
  }
  PetscCall(PCMGSetAdaptCR(f->pc, compatibleRelaxation));
  /* The default, Chebyshev, would run the relaxation during set-up, which fails in PETSc 3.18. */
  PetscCall(UseOptions("-mg_levels_1_cr_ksp_type richardson -mg_levels_2_cr_ksp_type richardson"));
  PetscCall(PCSetUp(f->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelsHoldWhatWasSet(void)
{
  MGLevel set, got;
  Fixture f;
  KSP     coarse;

  PetscFunctionBeginUser;
  PetscCall(CreateMG(PETSC_FALSE, &f));
  for (Mat *mats[] = {&set.A, &set.P, &set.R, NULL}, **A = mats; *A; A++) PetscCall(MatDuplicate(f.A, MAT_COPY_VALUES, *A));
  for (Vec *vecs[] = {&set.b, &set.x, &set.r, NULL}, **v = vecs; *v; v++) PetscCall(VecDuplicate(f.b, *v));
  PetscCall(PCMGGetSmootherDown(f.pc, 1, &set.down));
  PetscCall(PCMGGetSmootherUp(f.pc, 1, &set.up));
  PetscCall(PCMGGetCoarseSolve(f.pc, &coarse));
  PetscCall(PCMGSetResidual(f.pc, 1, NULL, set.A));
  PetscCall(PCMGSetInterpolation(f.pc, 1, set.P));
  PetscCall(PCMGSetRestriction(f.pc, 1, set.R));
  PetscCall(PCMGSetRhs(f.pc, 1, set.b));
  PetscCall(PCMGSetX(f.pc, 1, set.x));
  PetscCall(PCMGSetR(f.pc, 1, set.r));
  got = MGGetLevel(f.pc, 1);
  Expect(!memcmp(&got, &set, offsetof(MGLevel, visits)) && got.visits == 1, "the level does not hold what was set");
  Expect(MGGetSolver(f.pc, 0) == coarse && MGGetSolver(f.pc, 1) == set.down && MGGetSolver(f.pc, 2) == set.up && set.up != set.down,
         "the solvers are out of order");
  for (Mat *mats[] = {&set.A, &set.P, &set.R, NULL}, **A = mats; *A; A++) PetscCall(MatDestroy(*A));
  for (Vec *vecs[] = {&set.b, &set.x, &set.r, NULL}, **v = vecs; *v; v++) PetscCall(VecDestroy(*v));
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LostLevelsAreSeen(void)
{
  PetscFunctionBeginUser;
  for (int way = 0; way < 3; way++) {
    PetscBool before, after;
    Fixture   f;

    PetscCall(CreateMG(PETSC_FALSE, &f));
    PetscCall(MGIsIntact(f.pc, LEVELS, &before));
    PetscCall(way == 0 ? PCMGSetLevels(f.pc, LEVELS - 1, NULL) : way == 1 ? PCSetType(f.pc, PCJACOBI) : PCReset(f.pc));
    PetscCall(MGIsIntact(f.pc, LEVELS, &after));
    Expect(before && !after, "change %d is misread", way);
    PetscCall(Destroy(&f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseResidual(Mat A, Vec b, Vec x, Vec r)
{
  PetscFunctionBeginUser;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "no residual");
}

static PetscErrorCode ReadMGOptions(PC mg, const char options[])
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(MGSetFromOptions(mg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each setting is looked for before the one above it, and so hides it. */
static PetscErrorCode CycleSettingsAreSeen(void)
{
  PetscInt levels;
  Fixture  f;

  PetscFunctionBeginUser;
  PetscCall(CreateMG(PETSC_FALSE, &f));
  PetscCall(ExpectObstacle("the default", MGFindObstacle(f.pc), NULL));
  PetscCall(Destroy(&f));
  PetscCall(CreateMG(PETSC_TRUE, &f));
  PetscCall(ExpectObstacle("compatible relaxation", MGFindObstacle(f.pc), "compatible relaxation"));
  PetscCall(PCMGSetResidual(f.pc, 1, RefuseResidual, f.A));
  PetscCall(ExpectObstacle("a residual", MGFindObstacle(f.pc), "residual function"));
  PetscCall(PCMGSetCycleType(f.pc, PC_MG_CYCLE_W));
  PetscCall(PCMGGetLevels(f.pc, &levels));
  for (PetscInt l = 1; l < levels; l++) Expect(MGGetLevel(f.pc, l).visits == (l > 1 ? 2 : 1), "a W-cycle's visits");
  PetscCall(ReadMGOptions(f.pc, "-pc_mg_log"));
  PetscCall(ExpectObstacle("-pc_mg_log", MGFindObstacle(f.pc), "logs its levels"));
  PetscCall(PCMGMultiplicativeSetCycles(f.pc, 2));
  PetscCall(ExpectObstacle("two cycles", MGFindObstacle(f.pc), "repeats"));
  PetscCall(PCMGSetType(f.pc, PC_MG_ADDITIVE));
  PetscCall(ExpectObstacle("additive", MGFindObstacle(f.pc), "not multiplicative"));
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionsLeaveTypeAndLevels(void)
{
  PetscBool intact;
  PetscInt  levels;
  PCMGType  type;
  Fixture   f;

  PetscFunctionBeginUser;
  PetscCall(CreateMG(PETSC_FALSE, &f));
  PetscCall(ReadMGOptions(f.pc, "-pc_type jacobi -pc_mg_levels 2 -pc_mg_type full"));
  PetscCall(MGIsIntact(f.pc, LEVELS, &intact));
  Expect(intact, "the options changed the type or the levels");
  PetscCall(PCMGGetType(f.pc, &type));
  PetscCall(PCMGSetLevels(f.pc, 2, NULL));
  PetscCall(PCMGGetLevels(f.pc, &levels));
  Expect(type == PC_MG_FULL && levels == 2, "an option was not read, or PCMGSetLevels() stayed off");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplySurvivesLateScalingAndErrors(void)
{
  PetscInt before, after;
  Fixture  f;
  Vec      expected;

  PetscFunctionBeginUser;
  PetscCall(CreateMG(PETSC_FALSE, &f));
  PetscCall(KSPRichardsonSetSelfScale(MGGetSolver(f.pc, 1), PETSC_TRUE));
  PetscCall(MGApply(f.pc, PETSC_FALSE, f.b, f.x));
  PetscCall(VecDuplicate(f.x, &expected));
  PetscCall(PCApply(f.pc, f.b, expected));
  PetscCall(ExpectClose("PCApply()", f.x, expected, 0));
  PetscCall(PCMGSetResidual(f.pc, LEVELS - 1, RefuseResidual, f.A));
  ExpectError(MGApply(f.pc, PETSC_FALSE, expected, f.x), "no residual");
  PetscCall(KSPReset(MGGetLevel(f.pc, LEVELS - 1).down)); /* which has a reference of its own */
  PetscCall(PetscObjectReference((PetscObject)expected));
  PetscCall(PetscObjectGetReference((PetscObject)expected, &before));
  PetscCall(Destroy(&f));
  PetscCall(PetscObjectGetReference((PetscObject)expected, &after));
  Expect(after == before, "PCMG destroyed the right-hand side that it had borrowed");
  PetscCall(PetscObjectDereference((PetscObject)expected));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(MatStateFollowsChanges), PROPERTY(ArgumentsAreCheckedWhenDebugging), PROPERTY(ViewersSurviveReset),
           PROPERTY(OnlyTheTypeRereadsOptions), PROPERTY(RequestedNormIsKept), PROPERTY(TransposeIsKnownBeforeTheSolve),
           PROPERTY(SolveVectorsAreReplaced), PROPERTY(OnlyAClearedFailureIsForgotten), PROPERTY(RichardsonOptionsAreSeen),
           PROPERTY(RichardsonSettersAreSeen), PROPERTY(LevelsHoldWhatWasSet), PROPERTY(LostLevelsAreSeen),
           PROPERTY(CycleSettingsAreSeen), PROPERTY(OptionsLeaveTypeAndLevels), PROPERTY(ApplySurvivesLateScalingAndErrors))
