/* Creates the PCMG for a hierarchy, with Richardson and PCLINE as its default smoothers, and reads their options. */
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/pcline.h"

static PetscErrorCode ShareOptions(PC from, PetscObject to)
{
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)from, &options));
  PetscCall(PetscObjectSetOptions(to, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No inner solver raises an error when it fails, since it might on one rank alone. PCFRACMG raises it on all. */
static PetscErrorCode CreateMG(PC pc, PetscInt levels, PC *mg)
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), mg));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*mg, (PetscObject)pc, 1));
  PetscCall(ShareOptions(pc, (PetscObject)*mg));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PCSetOptionsPrefix(*mg, prefix));
  PetscCall(PCSetType(*mg, PCMG));
  PetscCall(PCMGSetLevels(*mg, levels, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolversShowOptions(PC pc, PetscInt levels, OptionItems PetscOptionsObject)
{
  PC mg;

  PetscFunctionBegin;
  PetscCall(CreateMG(pc, PetscMax(levels, 1), &mg));
  PetscCall(MGReadOptions(mg, PetscOptionsObject));
  PetscCall(PCDestroy(&mg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareOptionsWithSolver(PC mg, KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ShareOptions(mg, (PetscObject)ksp));
  PetscCall(ShareOptions(mg, (PetscObject)pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forward sweep down and a backward one up make the cycle symmetric. A Krylov smoother needs each to be symmetric itself. */
static PetscErrorCode ChooseSweep(const Hierarchy *hierarchy, PC pc, PetscBool richardson, PetscBool up)
{
  const PetscBool sliced = (PetscBool)(hierarchy->storage == STORAGE_SLICES);

  PetscFunctionBegin;
  PetscCall(PCLineSetSweep(pc, richardson ? HierarchySweep(hierarchy, up) : sliced ? PC_LINE_SWEEP_DILU : PC_LINE_SWEEP_SYMMETRIC));
  PetscCall(PCSORSetSymmetric(pc, !richardson ? SOR_LOCAL_SYMMETRIC_SWEEP
                                  : up        ? SOR_LOCAL_BACKWARD_SWEEP
                                              : SOR_LOCAL_FORWARD_SWEEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureSmoother(const Cycle *cycle, KSP ksp, PetscBool point, PetscBool up)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(ShareOptionsWithSolver(cycle->mg, ksp));
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, cycle->hierarchy->sweeps));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, point ? PCSOR : PCLINE));
  PetscCall(ChooseSweep(cycle->hierarchy, pc, PETSC_TRUE, up));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level's own matrix makes vectors whose pages cost nothing until they are used, and fused sweeps never use r. */
static PetscErrorCode CreateVectors(PC mg, PetscInt l, PetscInt finest, Mat A)
{
  Vec b, x, r;

  PetscFunctionBegin;
  if (l < finest) {
    PetscCall(MatCreateVecs(A, &x, &b));
    PetscCall(PCMGSetX(mg, l, x));
    PetscCall(PCMGSetRhs(mg, l, b));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
  }
  if (l > 0) {
    PetscCall(MatCreateVecs(A, NULL, &r));
    PetscCall(PCMGSetR(mg, l, r));
    PetscCall(VecDestroy(&r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolversSetInterpolations(PC mg, const Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (PetscInt l = 1; l < hierarchy->n && HierarchyLevel(hierarchy, l)->P; l++) {
    PetscCall(PCMGSetInterpolation(mg, l, HierarchyLevel(hierarchy, l)->P));
    PetscCall(PCMGSetRestriction(mg, l, HierarchyLevel(hierarchy, l)->P));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleCreate(PC pc, Hierarchy *hierarchy, PetscBool point, Cycle *cycle)
{
  const char *prefix;
  KSP         down, up, coarse;

  PetscFunctionBegin;
  *cycle = (Cycle){.owner = pc, .hierarchy = hierarchy};
  PetscCall(HasNullSpace(pc, &cycle->singular));
  PetscCall(CreateMG(pc, hierarchy->n, &cycle->mg));
  for (PetscInt l = 0; l < hierarchy->n; l++)
    PetscCall(CreateVectors(cycle->mg, l, hierarchy->n - 1, HierarchyLevel(hierarchy, l)->A));
  for (PetscInt l = 1; l < hierarchy->n; l++) {
    const Level *level = HierarchyLevel(hierarchy, l);

    PetscCall(PCMGSetResidual(cycle->mg, l, PCMGResidualDefault, level->A));
    PetscCall(PCMGSetResidualTranspose(cycle->mg, l, PCMGResidualTransposeDefault, level->A));
    PetscCall(PCMGGetSmootherDown(cycle->mg, l, &down));
    PetscCall(PCMGGetSmootherUp(cycle->mg, l, &up));
    PetscCall(ConfigureSmoother(cycle, down, point, PETSC_FALSE));
    PetscCall(ConfigureSmoother(cycle, up, point, PETSC_TRUE));
    if (level->twice) PetscCall(PCMGSetCycleTypeOnLevel(cycle->mg, l, PC_MG_CYCLE_W));
  }
  PetscCall(SolversSetInterpolations(cycle->mg, hierarchy));
  PetscCall(PCMGGetCoarseSolve(cycle->mg, &coarse));
  PetscCall(ShareOptionsWithSolver(cycle->mg, coarse));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(coarse, prefix)); /* PCMG takes a single level for a smoother */
  PetscCall(KSPAppendOptionsPrefix(coarse, "mg_coarse_"));
  PetscCall(CoarseSolverConfigure(coarse, cycle));
  PetscCall(SolversSetFromOptions(cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default sweep follows the smoother's type, so the PC's options are read again after it. Gives the PC if it is a PCLINE. */
static PetscErrorCode ReadSmootherOptions(const Cycle *cycle, PetscInt l, PetscBool up, PC *linePC)
{
  KSP       ksp = up ? MGGetLevel(cycle->mg, l).up : MGGetLevel(cycle->mg, l).down;
  PetscBool wasRichardson, richardson, line;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &wasRichardson));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(KSPGetPC(ksp, &pc));
  if (richardson != wasRichardson) {
    PetscCall(ChooseSweep(cycle->hierarchy, pc, richardson, up));
    PetscCall(PCSetFromOptions(pc));
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  if (line) PetscCall(LineSmootherSetLevel(pc, HierarchyLevel(cycle->hierarchy, l)->lineSize, cycle->singular));
  *linePC = line ? pc : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolversSetFromOptions(const Cycle *cycle)
{
  PetscFunctionBegin;
  PetscCall(MGSetFromOptions(cycle->mg));
  PetscCall(PCMGSetGalerkin(cycle->mg, PC_MG_GALERKIN_EXTERNAL));
  PetscCall(KSPSetFromOptions(MGGetLevel(cycle->mg, 0).down));
  for (PetscInt l = 1; l < cycle->hierarchy->n; l++) {
    PC down, up;

    PetscCall(ReadSmootherOptions(cycle, l, PETSC_FALSE, &down));
    PetscCall(ReadSmootherOptions(cycle, l, PETSC_TRUE, &up));
    if (down && up) PetscCall(LineSmootherShareFactors(up, down));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherCheckDiagonal(KSP ksp, PetscBool *failed)
{
  PetscBool sor;
  PetscInt  blockSize;
  PetscReal smallest;
  Vec       diagonal;
  Mat       A;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSOR, &sor));
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(MatGetBlockSize(A, &blockSize));
  if (!sor || blockSize > 1) PetscFunctionReturn(PETSC_SUCCESS); /* it may invert whole blocks */
  PetscCall(MatCreateVecs(A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &smallest));
  PetscCall(VecDestroy(&diagonal));
  if (smallest == 0) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
