/* Whatever a user does to its PCMG, PCFRACMG acts as that PCMG does, and runs the fused cycle only where the two are equal. */
#include "plugin/fracmg/pcfracmg.h"
#include "stencil.h"

/* The parts that a change may touch: those of the finest level, and the coarsest solver. */
typedef struct {
  PC       mg, downPC, upPC;
  KSP      down, up, coarse;
  PetscInt level;
} Parts;

typedef enum {
  NOTHING,
  MORE_SWEEPS,
  UNEVEN_SWEEPS,
  NO_SWEEPS,
  SYMMETRIC_SWEEP,
  JACOBI_SWEEP,
  OTHER_LINES,
  OTHER_DOWN_PC,
  OTHER_UP_PC,
  THERE_AND_BACK,
  OTHER_KSP,
  RESET_SMOOTHER,
  SCALE,
  SELF_SCALE,
  KNOLL,
  ZERO_GUESS,
  NORM,
  MONITOR,
  POSTSOLVE,
  OPERATOR,
  NULL_SPACE,
  INTERPOLATION,
  RESTRICTION,
  RESIDUAL,
  W_CYCLE,
  TWO_CYCLES,
  ADDITIVE,
  COARSE_GUESS,
  CHANGES
} Change;

static PetscErrorCode GetParts(PC pc, Parts *p)
{
  PetscFunctionBeginUser;
  PetscCall(PCFracMGGetMG(pc, &p->mg));
  PetscCall(PCMGGetLevels(p->mg, &p->level));
  Expect(--p->level >= 2, "too few levels to tell cycles apart");
  PetscCall(PCMGGetSmootherDown(p->mg, p->level, &p->down));
  PetscCall(PCMGGetSmootherUp(p->mg, p->level, &p->up));
  PetscCall(PCMGGetCoarseSolve(p->mg, &p->coarse));
  PetscCall(KSPGetPC(p->down, &p->downPC));
  PetscCall(KSPGetPC(p->up, &p->upPC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HalfResidual(Mat A, Vec b, Vec x, Vec r)
{
  PetscFunctionBeginUser;
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecScale(r, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Halve(KSP ksp, Vec b, Vec x, void *ctx)
{
  return VecScale(x, 0.5);
}

static PetscErrorCode Watch(KSP ksp, PetscInt iteration, PetscReal norm, void *ctx)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode ChangeMatrix(Change change, Parts p)
{
  MatNullSpace constants;
  Mat          A, copy;

  PetscFunctionBeginUser;
  if (change == OPERATOR || change == NULL_SPACE) PetscCall(KSPGetOperators(p.up, NULL, &A));
  else PetscCall(PCMGGetInterpolation(p.mg, p.level, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &copy));
  PetscCall(MatScale(copy, 1.25));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  if (change == OPERATOR) PetscCall(KSPSetOperators(p.up, copy, copy));
  if (change == NULL_SPACE) PetscCall(MatSetNullSpace(A, constants));
  if (change == INTERPOLATION) PetscCall(PCMGSetInterpolation(p.mg, p.level, copy));
  if (change == RESTRICTION) PetscCall(PCMGSetRestriction(p.mg, p.level, copy));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetAllSweeps(Parts p, PetscInt sweeps)
{
  PetscFunctionBeginUser;
  for (PetscInt l = 1; l <= p.level; l++) {
    PetscCall(PCMGGetSmootherDown(p.mg, l, &p.down));
    PetscCall(PCMGGetSmootherUp(p.mg, l, &p.up));
    PetscCall(KSPSetTolerances(p.down, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, sweeps));
    PetscCall(KSPSetTolerances(p.up, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, sweeps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SwitchAndRestore(Parts p)
{
  PetscFunctionBeginUser;
  PetscCall(PCSetType(p.downPC, PCJACOBI));
  PetscCall(PCSetType(p.downPC, PCLINE));
  PetscCall(PCLineSetSweep(p.downPC, PC_LINE_SWEEP_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterateOnCoarsest(Parts p)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetType(p.coarse, KSPRICHARDSON));
  PetscCall(KSPRichardsonSetScale(p.coarse, 0.5));
  PetscCall(KSPSetTolerances(p.coarse, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetInitialGuessNonzero(p.coarse, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HalveResiduals(Parts p)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(p.down, &A, NULL));
  PetscCall(PCMGSetResidual(p.mg, p.level, HalfResidual, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeChange(Change change, Parts p)
{
  switch (change) {
  case MORE_SWEEPS:
    return SetAllSweeps(p, 3);
  case UNEVEN_SWEEPS:
    return KSPSetTolerances(p.up, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 2);
  case NO_SWEEPS:
    return KSPSetTolerances(p.down, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 0);
  case SYMMETRIC_SWEEP:
    return PCLineSetSweep(p.downPC, PC_LINE_SWEEP_SYMMETRIC);
  case JACOBI_SWEEP:
    return PCLineSetSweep(p.upPC, PC_LINE_SWEEP_JACOBI);
  case OTHER_LINES:
    return PCLineSetSize(p.downPC, 1);
  case OTHER_DOWN_PC:
    return PCSetType(p.downPC, PCJACOBI);
  case OTHER_UP_PC:
    return PCSetType(p.upPC, PCSOR);
  case THERE_AND_BACK:
    return SwitchAndRestore(p);
  case OTHER_KSP:
    return KSPSetType(p.up, KSPGMRES);
  case RESET_SMOOTHER:
    return KSPReset(p.down);
  case SCALE:
    return KSPRichardsonSetScale(p.down, 0.7);
  case SELF_SCALE:
    return KSPRichardsonSetSelfScale(p.up, PETSC_TRUE);
  case KNOLL:
    return KSPSetInitialGuessKnoll(p.down, PETSC_TRUE);
  case ZERO_GUESS:
    return KSPSetInitialGuessNonzero(p.up, PETSC_FALSE);
  case NORM:
    return KSPSetNormType(p.up, KSP_NORM_UNPRECONDITIONED);
  case MONITOR:
    return KSPMonitorSet(p.down, Watch, NULL, NULL);
  case POSTSOLVE:
    return KSPSetPostSolve(p.down, Halve, NULL);
  case OPERATOR:
  case NULL_SPACE:
  case INTERPOLATION:
  case RESTRICTION:
    return ChangeMatrix(change, p);
  case RESIDUAL:
    return HalveResiduals(p);
  case W_CYCLE:
    return PCMGSetCycleTypeOnLevel(p.mg, 2, PC_MG_CYCLE_W);
  case TWO_CYCLES:
    return PCMGMultiplicativeSetCycles(p.mg, 2);
  case ADDITIVE:
    return PCMGSetType(p.mg, PC_MG_ADDITIVE);
  case COARSE_GUESS:
    return IterateOnCoarsest(p);
  default:
    return PETSC_SUCCESS;
  }
}

static PetscInt PlainSweepsAfter(Change change)
{
  if (change == MORE_SWEEPS) return 3;
  return change == NOTHING || change == OTHER_LINES || change == THERE_AND_BACK || change == RESET_SMOOTHER ||
         change == COARSE_GUESS;
}

static PetscErrorCode CreatePC(Mat A, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCFRACMG));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A's lines must be contiguous and whole, so that the PCMG numbers its rows as A does. */
static PetscErrorCode TryEveryChange(Mat A)
{
  PetscFunctionBeginUser;
  for (Change change = NOTHING; change < CHANGES; change++) {
    char     what[32];
    PetscInt sweeps;
    Parts    parts;
    PC       pc;

    PetscCall(PetscSNPrintf(what, sizeof(what), "change %d", (int)change));
    PetscCall(CreatePC(A, &pc));
    PetscCall(GetParts(pc, &parts));
    PetscCall(MakeChange(change, parts));
    for (int application = 0; application < 2; application++) PetscCall(ExpectSameAction(what, pc, parts.mg, 1e-10));
    PetscCall(MultigridGetPlainSweeps(pc, &sweeps));
    Expect(sweeps == PlainSweepsAfter(change), "%s leaves %" PetscInt_FMT " plain sweeps", what, sweeps);
    PetscCall(MatSetNullSpace(A, NULL));
    PetscCall(PCDestroy(&pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLayers(System *s)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-da_processors_x 1 -pc_fracmg_line_axis x"));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(6, 33, 1), s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangesCountOnAssembledMatrix(void)
{
  System s;

  PetscFunctionBeginUser;
  PetscCall(CreateLayers(&s));
  PetscCall(TryEveryChange(s.A));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the DMDA's lines the levels are sliced, and the cycle is a W-cycle. */
static PetscErrorCode ChangesCountOnAggregatedLevels(void)
{
  System s;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_fracmg_hierarchy algebraic"));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(23, 19, 1), &s));
  for (Change change = NOTHING; change < CHANGES; change++) {
    Parts parts;
    PC    pc;

    PetscCall(CreatePC(s.A, &pc));
    PetscCall(GetParts(pc, &parts));
    PetscCall(MakeChange(change, parts));
    for (int application = 0; application < 2; application++) PetscCall(ExpectSameAction("a change", pc, parts.mg, 1e-10));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangesCountOnExtension(void)
{
  FracMG fm;
  KSP    ksp;
  Mat    A;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(CreateUnevenDMDA(PETSC_COMM_WORLD, 17, 17, &da));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetDM(fm, da));
  PetscCall(FracMGSetAxis(fm, FRACMG_AXIS_GRADED));
  PetscCall(FracMGSetAxisMesh(fm, 4, 1));
  PetscCall(FracMGSetUp(fm));
  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(KSPGetOperators(ksp, NULL, &A));
  PetscCall(TryEveryChange(A));
  PetscCall(FracMGDestroy(&fm));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionsCountBeforeAndAfterSetUp(void)
{
  const char *const options[] = {"-mg_levels_ksp_knoll",
                                 "-mg_levels_2_ksp_richardson_scale 0.8",
                                 "-mg_levels_ksp_type chebyshev",
                                 "-pc_mg_type full",
                                 "-mg_levels_pc_type jacobi",
                                 "-pc_mg_distinct_smoothup -mg_levels_up_ksp_max_it 2",
                                 "-mg_levels_ksp_converged_reason :/dev/null",
                                 "-mg_levels_1_ksp_view_rhs :/dev/null"};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscInt sweeps;
    System   s;
    PC       early, late, mg;

    PetscCall(CreateLayers(&s));
    PetscCall(CreatePC(s.A, &late));
    PetscCall(PetscOptionsInsertString(NULL, options[i]));
    PetscCall(PCSetFromOptions(late));
    PetscCall(CreatePC(s.A, &early));
    PetscCall(PCFracMGGetMG(early, &mg));
    PetscCall(ExpectSameAction(options[i], early, mg, 1e-10));
    PetscCall(ExpectSameAction(options[i], late, mg, 1e-10));
    PetscCall(MultigridGetPlainSweeps(late, &sweeps));
    Expect(sweeps == 0, "%s is not the plain cycle", options[i]);
    PetscCall(PCDestroy(&early));
    PetscCall(PCDestroy(&late));
    PetscCall(SystemDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A V(1,1) cycle takes two residuals with Amat = k Pmat, so it is quadratic in k. Lines along y renumber the rows. */
static PetscErrorCode AmatTakesTheResiduals(void)
{
  const PetscReal weights[] = {1, -3, 3, -1};
  Stencil         stencil   = StencilDefault(13, 11, 1);
  PetscReal       norms[4];
  System          s;
  PC              pc, plain;
  Mat             amat;
  Vec             b, x, sum;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_fracmg_line_axis y -pc_mg_levels 2 -pc_fracmg_precision double"));
  stencil.wind = 10;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
  PetscCall(CreatePC(s.A, &plain));
  PetscCall(CreatePC(s.A, &pc));
  PetscCall(MatDuplicate(s.A, MAT_COPY_VALUES, &amat));
  PetscCall(PCSetOperators(pc, amat, s.A));
  PetscCall(PCSetUseAmat(pc, PETSC_TRUE));
  PetscCall(ExpectSameAction("an equal Amat", pc, plain, 1e-12));
  PetscCall(MatCreateVecs(s.A, &x, &sum));
  PetscCall(CreateNoise(x, &b));
  PetscCall(VecZeroEntries(sum));
  for (int k = 0; k < 4; k++) {
    PetscCall(MatCopy(s.A, amat, SAME_NONZERO_PATTERN));
    PetscCall(MatScale(amat, k));
    PetscCall(PCApply(pc, b, x));
    PetscCall(VecAXPY(sum, weights[k], x));
    PetscCall(VecNorm(x, NORM_2, &norms[k]));
  }
  Expect(PetscAbsReal(norms[0] - norms[1]) > 0.1 * norms[1], "the cycle ignores Amat");
  PetscCall(VecAXPY(sum, 1, x));
  PetscCall(ExpectClose("third difference", sum, x, 1e-12));
  PetscCall(ExpectAdjoint("with Amat", pc, x, PETSC_FALSE));
  PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
  PetscCall(ExpectSameAction("without Amat", pc, plain, 1e-12));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&sum));
  PetscCall(MatDestroy(&amat));
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&plain));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LostLevelsAreRefused(void)
{
  KSPConvergedReason reason;
  System             s;
  KSP                ksp;
  PC                 pc, mg;

  PetscFunctionBeginUser;
  PetscCall(CreateLayers(&s));
  PetscCall(PetscOptionsSetValue(NULL, "-pc_type", "fracmg"));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  for (int way = 0; way < 3; way++) {
    PetscCall(ExpectSolves("before", ksp, 10));
    PetscCall(PCFracMGGetMG(pc, &mg));
    PetscCall(way == 0 ? PCMGSetLevels(mg, 2, NULL) : way == 1 ? PCSetType(mg, PCJACOBI) : PCReset(mg));
    ExpectError(SolveConstant(ksp, 1, &reason), "PCFracMGGetMG");
    PetscCall(MatScale(s.A, 2));
    PetscCall(KSPSetOperators(ksp, s.A, s.A));
  }
  PetscCall(ExpectSolves("after", ksp, 10));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(ChangesCountOnAssembledMatrix), PROPERTY(ChangesCountOnAggregatedLevels), PROPERTY(ChangesCountOnExtension),
           PROPERTY(OptionsCountBeforeAndAfterSetUp), PROPERTY(AmatTakesTheResiduals), PROPERTY(LostLevelsAreRefused))
