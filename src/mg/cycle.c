#include "mg/cycle.h"
#include "line/pcline.h"
#include "mg/coarse.h"
#include "support/collective.h"
#include "support/pc.h"
#include <fracmg.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcmgimpl.h>

static PetscErrorCode CreateMG(PC pc, PC *mg)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), mg));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*mg, (PetscObject)pc, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*mg, ((PetscObject)pc)->options));
  PetscCall(PCSetOptionsPrefix(*mg, ((PetscObject)pc)->prefix));
  PetscCall(PCSetErrorIfFailure(*mg, pc->erroriffailure));
  PetscCall(PCSetType(*mg, PCMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleShowOptions(PC pc, OptionItems PetscOptionsObject)
{
  PC mg;

  PetscFunctionBegin;
  PetscCall(CreateMG(pc, &mg));
  PetscUseTypeMethod(mg, setfromoptions, PetscOptionsObject);
  PetscCall(PCDestroy(&mg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCSetFromOptions() would read -pc_type too, which under this prefix says fracmg. */
static PetscErrorCode ReadMGOptions(PC mg)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)mg);
  PetscUseTypeMethod(mg, setfromoptions, PetscOptionsObject);
  PetscOptionsEnd();
  PetscCall(PCMGSetGalerkin(mg, PC_MG_GALERKIN_EXTERNAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureSmoother(KSP ksp, PetscInt sweeps, PetscBool point, PetscBool up)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, sweeps));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, point ? PCSOR : PCLINE));
  PetscCall(point ? PCSORSetSymmetric(pc, up ? SOR_LOCAL_BACKWARD_SWEEP : SOR_LOCAL_FORWARD_SWEEP)
                  : PCLineSetSweep(pc, up ? PC_LINE_SWEEP_BACKWARD : PC_LINE_SWEEP_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the solver's PC if it is a PCLINE, or else NULL. */
static PetscErrorCode GetLinePC(KSP ksp, PC *pc)
{
  PetscBool line;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)*pc, PCLINE, &line));
  if (!line) *pc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Krylov smoothers need a symmetric sweep, which becomes the default for them. */
static PetscErrorCode ReadSmootherOptions(KSP ksp, const Level *level, PetscBool singular)
{
  PetscBool richardson;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(GetLinePC(ksp, &pc));
  if (pc) PetscCall(PCLineSetLevel(pc, level->lineSize, singular));
  if (pc && !richardson) PetscCall(PCLineSetSweep(pc, PC_LINE_SWEEP_SYMMETRIC));
  if (!pc && !richardson) PetscCall(PCSORSetSymmetric(ksp->pc, SOR_LOCAL_SYMMETRIC_SWEEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of line Gauss-Seidel sweeps that a smoother does, or 0 if it does anything else. */
static PetscErrorCode CountPlainSweeps(KSP ksp, PetscInt *sweeps)
{
  const char *const special[] = {"-ksp_richardson_scale", "-ksp_richardson_self_scale", "-ksp_converged_reason", "-ksp_view"};
  PCLineSweep       sweep     = PC_LINE_SWEEP_JACOBI;
  PetscBool         richardson, given = PETSC_FALSE;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(GetLinePC(ksp, &pc));
  if (pc) PetscCall(PCLineGetSweep(pc, &sweep));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(special) && !given; i++)
    PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, special[i], &given));
  *sweeps = richardson && sweep != PC_LINE_SWEEP_JACOBI && !given && !ksp->numbermonitors && ksp->normtype == KSP_NORM_NONE
              ? ksp->max_it
              : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateStages(Cycle *cycle, PetscBool point)
{
  const PetscInt last = cycle->hierarchy->n - 1;
  const char    *prefix;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < last; l++) {
    Stage *stage = &cycle->stage[l];

    PetscCall(PCMGSetInterpolation(cycle->mg, last - l, cycle->hierarchy->level[l].P));
    PetscCall(PCMGGetSmootherDown(cycle->mg, last - l, &stage->down));
    PetscCall(PCMGGetSmootherUp(cycle->mg, last - l, &stage->up));
    PetscCall(ConfigureSmoother(stage->down, cycle->hierarchy->sweeps, point, PETSC_FALSE));
    PetscCall(ConfigureSmoother(stage->up, cycle->hierarchy->sweeps, point, PETSC_TRUE));
  }
  PetscCall(PCMGGetCoarseSolve(cycle->mg, &cycle->stage[last].down));
  PetscCall(PCGetOptionsPrefix(cycle->mg, &prefix));
  PetscCall(KSPSetOptionsPrefix(cycle->stage[last].down, prefix)); /* PCMG takes a single level for a smoother */
  PetscCall(KSPAppendOptionsPrefix(cycle->stage[last].down, "mg_coarse_"));
  PetscCall(CoarseSolverConfigure(cycle->stage[last].down, cycle->hierarchy, cycle->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleCreate(PC pc, const Hierarchy *hierarchy, PetscBool point, Cycle *cycle)
{
  const PC_MG *mg;

  PetscFunctionBegin;
  cycle->hierarchy = hierarchy;
  PetscCall(PCHasNullSpace(pc, &cycle->singular));
  PetscCall(CreateMG(pc, &cycle->mg));
  PetscCall(PCMGSetLevels(cycle->mg, hierarchy->n, NULL));
  PetscCall(CreateStages(cycle, point));
  PetscCall(ReadMGOptions(cycle->mg));
  PetscCall(KSPSetFromOptions(cycle->stage[hierarchy->n - 1].down));
  mg           = cycle->mg->data;
  cycle->plain = (PetscBool)(mg->am == PC_MG_MULTIPLICATIVE && mg->cyclesperpcapply == 1 &&
                             mg->levels[0]->cycles == PC_MG_CYCLE_V && !mg->levels[0]->eventsmoothsolve);
  for (PetscInt l = 0; l < hierarchy->n - 1; l++) {
    Stage *stage = &cycle->stage[l];
    PC     lines[2];

    for (int up = 0; up < 2; up++) {
      PetscCall(ReadSmootherOptions(up ? stage->up : stage->down, &hierarchy->level[l], cycle->singular));
      PetscCall(PCSetFromOptions((up ? stage->up : stage->down)->pc));
      PetscCall(CountPlainSweeps(up ? stage->up : stage->down, &stage->sweeps[up]));
      PetscCall(GetLinePC(up ? stage->up : stage->down, &lines[up]));
      if (!stage->sweeps[up]) cycle->plain = PETSC_FALSE;
    }
    if (lines[0] && lines[1]) PetscCall(PCLineShareFactors(lines[1], lines[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCLINE works on an extension itself. Other smoothers get its entries. */
static PetscErrorCode SetSmootherOperators(Stage *stage, const Level *level, PetscBool *failed)
{
  PetscBool definite = PETSC_TRUE;
  PC        down, up;

  PetscFunctionBegin;
  PetscCall(GetLinePC(stage->down, &down));
  PetscCall(GetLinePC(stage->up, &up));
  if (level->baseP && !(down && up))
    PetscCall(MatConvert(level->A, MATAIJ, stage->A ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &stage->A));
  else if (!stage->A) {
    PetscCall(PetscObjectReference((PetscObject)level->A));
    stage->A = level->A;
  }
  PetscCall(KSPSetOperators(stage->down, stage->A, stage->A));
  PetscCall(KSPSetOperators(stage->up, stage->A, stage->A));
  if (level->baseP) PetscCall(ExtensionFactorLines(level->A, &definite));
  if (!definite) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG shares these vectors. */
static PetscErrorCode CreateVectors(Cycle *cycle)
{
  const PetscInt last = cycle->hierarchy->n - 1;

  PetscFunctionBegin;
  for (PetscInt l = 0; l <= last; l++) {
    Stage *stage = &cycle->stage[l];

    if (l > 0) PetscCall(MatCreateVecs(cycle->hierarchy->level[l].A, &stage->x, &stage->b));
    if (l > 0) PetscCall(PCMGSetX(cycle->mg, last - l, stage->x));
    if (l > 0) PetscCall(PCMGSetRhs(cycle->mg, last - l, stage->b));
    if (l < last) PetscCall(MatCreateVecs(cycle->hierarchy->level[l].A, NULL, &stage->r));
    if (l < last) PetscCall(PCMGSetR(cycle->mg, last - l, stage->r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSetUp(Cycle *cycle, PetscBool *failed)
{
  const PetscInt  last   = cycle->hierarchy->n - 1;
  const PetscBool first  = (PetscBool)!cycle->stage[last].A;
  Stage          *coarse = &cycle->stage[last];

  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  if (first) PetscCall(CreateVectors(cycle));
  for (PetscInt l = 0; l < last; l++) PetscCall(SetSmootherOperators(&cycle->stage[l], &cycle->hierarchy->level[l], failed));
  PetscCall(MatDestroy(&coarse->A));
  PetscCall(CoarseSolverMatrix(coarse->down, &cycle->hierarchy->level[last], cycle->singular, &coarse->A));
  PetscCall(KSPSetOperators(coarse->down, coarse->A, coarse->A));
  PetscCall(PCSetOperators(cycle->mg, cycle->stage[0].A, cycle->stage[0].A));
  cycle->mg->failedreason = PC_NOERROR;
  PetscCall(PCSetUp(cycle->mg));
  PetscCall(CoarseSolverFinish(coarse->down, cycle->hierarchy, first, failed));
  for (PetscInt l = 0; l < last; l++)
    if (cycle->stage[l].down->pc->failedreason) *failed = PETSC_TRUE;
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)cycle->mg), failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleReset(Cycle *cycle)
{
  PetscFunctionBegin;
  for (Stage *stage = cycle->stage; stage < cycle->stage + MOST_LEVELS; stage++) {
    PetscCall(MatDestroy(&stage->A));
    PetscCall(VecDestroy(&stage->b));
    PetscCall(VecDestroy(&stage->x));
    PetscCall(VecDestroy(&stage->r));
  }
  PetscCall(PCDestroy(&cycle->mg));
  *cycle = (Cycle){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunLevel(const Cycle *cycle, PetscInt l, Vec b, Vec x)
{
  const Level *level = &cycle->hierarchy->level[l];
  const Stage *stage = &cycle->stage[l], *next = stage + 1;
  PCLineSweep  down, up;

  PetscFunctionBegin;
  if (l == cycle->hierarchy->n - 1) PetscFunctionReturn(KSPSolve(stage->down, b, x));
  PetscCall(PCLineGetSweep(stage->down->pc, &down));
  PetscCall(PCLineGetSweep(stage->up->pc, &up));
  if (level->transfer && down == PC_LINE_SWEEP_FORWARD && up == PC_LINE_SWEEP_BACKWARD) {
    PetscCall(ExtensionDescend(level->A, level->transfer, stage->sweeps[0], b, x, next->b));
    PetscCall(RunLevel(cycle, l + 1, next->b, next->x));
    PetscCall(ExtensionAscend(level->A, level->transfer, stage->sweeps[1], b, x, next->x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCApply(stage->down->pc, b, x));
  for (PetscInt i = 1; i < stage->sweeps[0]; i++) PetscCall(PCLineImprove(stage->down->pc, b, x));
  PetscCall(MatResidual(level->A, b, x, stage->r));
  PetscCall(MatMultTranspose(level->P, stage->r, next->b));
  PetscCall(RunLevel(cycle, l + 1, next->b, next->x));
  PetscCall(MatMultAdd(level->P, next->x, x, x));
  for (PetscInt i = 0; i < stage->sweeps[1]; i++) PetscCall(PCLineImprove(stage->up->pc, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleApply(const Cycle *cycle, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(cycle->plain ? RunLevel(cycle, 0, b, x) : PCApply(cycle->mg, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
