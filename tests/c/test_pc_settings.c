/* Each option of a preconditioner has a getter that shows it, and a setter that acts as it does, after set-up too. */
#include "stencil.h"

enum {
  MAX_SETTINGS = 6
};

/* Both types' settings, as integers in the order of their manual comments. */
typedef struct {
  PetscInt value[MAX_SETTINGS];
} Settings;

static PetscErrorCode GetSettings(PC pc, Settings *settings)
{
  PCFracMGCoarsening coarsening;
  PCFracMGSmoother   smoother;
  PCFracMGHierarchy  hierarchy;
  PCLineSweep        sweep;
  PCLineAxis         axis;
  PetscInt           size, levels;
  PetscBool          line;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  if (line) {
    PetscCall(PCLineGetSweep(pc, &sweep));
    PetscCall(PCLineGetAxis(pc, &axis));
    PetscCall(PCLineGetSize(pc, &size));
    *settings = (Settings){{sweep, axis, size}};
  } else {
    PetscCall(PCFracMGGetCoarsening(pc, &coarsening));
    PetscCall(PCFracMGGetSmoother(pc, &smoother));
    PetscCall(PCFracMGGetHierarchy(pc, &hierarchy));
    PetscCall(PCFracMGGetLineAxis(pc, &axis));
    PetscCall(PCFracMGGetLineSize(pc, &size));
    PetscCall(PCFracMGGetLevels(pc, &levels));
    *settings = (Settings){{coarsening, smoother, hierarchy, axis, size, levels}};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSettings(PC pc, const PetscInt value[])
{
  PetscBool line;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  if (line) {
    PetscCall(PCLineSetSweep(pc, (PCLineSweep)value[0]));
    PetscCall(PCLineSetAxis(pc, (PCLineAxis)value[1]));
    PetscCall(PCLineSetSize(pc, value[2]));
  } else {
    PetscCall(PCFracMGSetCoarsening(pc, (PCFracMGCoarsening)value[0]));
    PetscCall(PCFracMGSetSmoother(pc, (PCFracMGSmoother)value[1]));
    PetscCall(PCFracMGSetHierarchy(pc, (PCFracMGHierarchy)value[2]));
    PetscCall(PCFracMGSetLineAxis(pc, (PCLineAxis)value[3]));
    PetscCall(PCFracMGSetLineSize(pc, value[4]));
    PetscCall(PCFracMGSetLevels(pc, value[5]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePC(PCType type, Mat A, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, type));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SettersActAsOptionsDo(void)
{
  const struct {
    PCType      type;
    const char *option;
    Settings    settings;
  } cases[] = {
    {PCLINE, "-pc_line_sweep backward", {{PC_LINE_SWEEP_BACKWARD}}},
    {PCLINE, "-pc_line_axis y", {{0, PC_LINE_AXIS_Y}}},
    {PCLINE, "-pc_line_size 5", {{0, 0, 5}}},
    {PCFRACMG, "-pc_fracmg_coarsen full", {{PC_FRACMG_COARSEN_FULL}}},
    {PCFRACMG, "-pc_fracmg_smoother point", {{0, PC_FRACMG_SMOOTHER_POINT}}},
    {PCFRACMG, "-pc_fracmg_hierarchy algebraic", {{0, 0, PC_FRACMG_HIERARCHY_ALGEBRAIC}}},
    {PCFRACMG, "-pc_fracmg_line_axis y", {{0, 0, 0, PC_LINE_AXIS_Y}}},
    {PCFRACMG, "-pc_fracmg_line_size 5", {{0, 0, 0, 0, 5}}},
    {PCFRACMG, "-pc_mg_levels 2", {{0, 0, 0, 0, 0, 2}}},
  };
  Stencil stencil = StencilDefault(20, 17, 1);
  System  s;

  PetscFunctionBeginUser;
  stencil.diffusion[0] = 3;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Settings read;
    PC       byOption, bySetter;

    PetscCall(UseOptions(cases[i].option));
    PetscCall(CreatePC(cases[i].type, s.A, &byOption));
    PetscCall(GetSettings(byOption, &read));
    Expect(!memcmp(&read, &cases[i].settings, sizeof(read)), "the getters do not show %s", cases[i].option);
    PetscCall(UseOptions(""));
    PetscCall(CreatePC(cases[i].type, s.A, &bySetter));
    PetscCall(SetSettings(bySetter, read.value));
    PetscCall(ExpectSameAction(cases[i].option, bySetter, byOption, 1e-12));
    PetscCall(PCDestroy(&byOption));
    PetscCall(PCDestroy(&bySetter));
  }
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An extension keeps its coarse pencils between PCs, so each PC here gets a problem of its own. */
static PetscErrorCode AMGTypeTakesEffect(void)
{
  FracMG fm[2];
  PC     pc[2];
  PCType type;
  DM     da;

  PetscFunctionBeginUser;
  PetscCall(CreateUnevenDMDA(PETSC_COMM_WORLD, 17, 17, &da));
  for (int i = 0; i < 2; i++) {
    KSP ksp;

    PetscCall(UseOptions(i ? "-pc_fracmg_hierarchy algebraic" : "-pc_fracmg_hierarchy algebraic -pc_fracmg_amg_pc_type gamg"));
    PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm[i]));
    PetscCall(FracMGSetDM(fm[i], da));
    PetscCall(FracMGSetFromOptions(fm[i]));
    PetscCall(FracMGSetUp(fm[i]));
    PetscCall(FracMGGetKSP(fm[i], &ksp));
    PetscCall(KSPGetPC(ksp, &pc[i]));
  }
  PetscCall(PCFracMGGetAMGType(pc[0], &type));
  Expect(!strcmp(type, PCGAMG), "the getter gives %s", type);
  PetscCall(PCFracMGSetAMGType(pc[1], type));
  PetscCall(ExpectSameAction("GAMG", pc[1], pc[0], 1e-10));
  ExpectError(PCFracMGSetAMGType(pc[1], PCLU), "choose gamg");
  for (int i = 0; i < 2; i++) PetscCall(FracMGDestroy(&fm[i]));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LaterSettingWins(void)
{
  PetscObjectId before, after;
  PetscInt      levels, size;
  System        s;
  PC            pc, mg;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_mg_levels 2 -pc_fracmg_line_size 5"));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(20, 17, 1), &s));
  PetscCall(CreatePC(PCFRACMG, s.A, &pc));
  PetscCall(PCFracMGSetLevels(pc, 3));
  PetscCall(PCFracMGSetLineAxis(pc, PC_LINE_AXIS_X));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFracMGGetMG(pc, &mg));
  PetscCall(PCMGGetLevels(mg, &levels));
  PetscCall(PCFracMGGetLineSize(pc, &size));
  Expect(levels == 3 && size == 0, "%" PetscInt_FMT " levels, line size %" PetscInt_FMT, levels, size);
  PetscCall(PetscObjectGetId((PetscObject)mg, &before));
  PetscCall(PCFracMGSetLevels(pc, 3));
  PetscCall(PCFracMGGetMG(pc, &mg));
  PetscCall(PetscObjectGetId((PetscObject)mg, &after));
  Expect(before == after, "an unchanged setting must keep the hierarchy");
  PetscCall(PCDestroy(&pc));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongArgumentsAreRefused(void)
{
  PetscInt size;
  PC       pc, mg;

  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCLINE));
  ExpectError(PCLineSetSweep(pc, (PCLineSweep)5), "not a PCLineSweep");
  ExpectError(PCLineSetSize(pc, -1), "at least one row");
  PetscCall(PCSetType(pc, PCFRACMG));
  ExpectError(PCFracMGSetLineAxis(pc, (PCLineAxis)-1), "not a PCLineAxis");
  ExpectError(PCFracMGSetLevels(pc, -2), "number of levels");
  ExpectError(PCFracMGGetMG(pc, &mg), "has been set up");
  PetscCall(PCLineSetSize(pc, 3));
  ExpectError(PCLineGetSize(pc, &size), "PCLineGetOptions_C");
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(SettersActAsOptionsDo), PROPERTY(AMGTypeTakesEffect), PROPERTY(LaterSettingWins),
           PROPERTY(WrongArgumentsAreRefused))
