#include "plugin/fracmg/fused.h"
#include "core/sys/internals.h"
#include "core/sys/pc.h"
#include "plugin/line/pcline.h"

/* What a smoother does, once it is known to repeat line sweeps. */
typedef struct {
  PC          pc;
  PCLineSweep sweep;
  PetscInt    count;
} Smoothing;

static PetscErrorCode GetSmoothing(KSP ksp, Smoothing *smoothing)
{
  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &smoothing->pc));
  PetscCall(PCLineGetSweep(smoothing->pc, &smoothing->sweep));
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &smoothing->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if the smoother only repeats Gauss-Seidel sweeps over the lines of A. */
static PetscErrorCode FindSmootherObstacle(KSP ksp, Mat A, PetscBool up, const char *obstacle[])
{
  PetscBool   line, hasAmat, hasPmat, singular = PETSC_FALSE;
  PCLineSweep sweep = PC_LINE_SWEEP_SYMMETRIC;
  Mat         amat = NULL, pmat = NULL;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  if (line) PetscCall(PCLineGetSweep(pc, &sweep));
  PetscCall(PCGetOperatorsSet(pc, &hasAmat, &hasPmat));
  if (hasAmat && hasPmat) {
    PetscCall(PCGetOperators(pc, &amat, &pmat));
    PetscCall(HasNullSpace(pc, &singular));
  }
  if (!line) *obstacle = "is not PCLINE";
  else if (sweep == PC_LINE_SWEEP_JACOBI) *obstacle = "is Jacobi";
  else if (amat != A || pmat != A) *obstacle = "has another matrix than the level's";
  else if (singular) *obstacle = "removes a null space";
  else PetscCall(RichardsonFindObstacle(ksp, up, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the part of a level that needs PCMG, and says why; or gives a NULL obstacle. */
static PetscErrorCode FindLevelObstacle(MGLevel now, const Level *built, const char *part[], const char *obstacle[])
{
  PetscFunctionBegin;
  *obstacle = "has another matrix than the level's";
  *part     = "residual";
  if (now.A != built->A) PetscFunctionReturn(PETSC_SUCCESS);
  *part = "grid transfer";
  if (now.P != built->P || now.R != built->P) PetscFunctionReturn(PETSC_SUCCESS);
  *part = "down smoother";
  PetscCall(FindSmootherObstacle(now.down, built->A, PETSC_FALSE, obstacle));
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  *part = "up smoother";
  PetscCall(FindSmootherObstacle(now.up, built->A, PETSC_TRUE, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountPlainSweeps(PC mg, const Hierarchy *hierarchy, PetscInt *sweeps)
{
  PetscFunctionBegin;
  *sweeps = hierarchy->sweeps; /* any count describes a single level */
  for (PetscInt l = 1; l < hierarchy->n && *sweeps; l++) {
    Smoothing down, up;

    PetscCall(GetSmoothing(MGGetLevel(mg, l).down, &down));
    PetscCall(GetSmoothing(MGGetLevel(mg, l).up, &up));
    if (l == 1) *sweeps = down.count;
    if (down.count != *sweeps || up.count != *sweeps) *sweeps = 0;
    if (down.sweep != PC_LINE_SWEEP_FORWARD || up.sweep != PC_LINE_SWEEP_BACKWARD) *sweeps = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllSweepNatively(PC mg, PetscInt nlevels, PetscBool *native)
{
  PetscFunctionBegin;
  *native = PETSC_TRUE;
  for (PetscInt i = 1; i < MGCountSolvers(nlevels) && *native; i++) {
    PC pc;

    PetscCall(KSPGetPC(MGGetSolver(mg, i), &pc));
    PetscCall(LineSmootherIsNative(pc, native));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FusedDecide(PC mg, const Hierarchy *hierarchy, Fusion *fusion)
{
  const char *part, *obstacle = MGFindObstacle(mg);

  PetscFunctionBegin;
  *fusion = (Fusion){0};
  if (obstacle) PetscFunctionReturn(PetscSNPrintf(fusion->obstacle, sizeof(fusion->obstacle), "the PCMG %s", obstacle));
  for (PetscInt l = hierarchy->n - 1; l > 0; l--) {
    PetscCall(FindLevelObstacle(MGGetLevel(mg, l), HierarchyLevel(hierarchy, l), &part, &obstacle));
    if (!obstacle) continue;
    PetscCall(PetscSNPrintf(fusion->obstacle, sizeof(fusion->obstacle), "the %s of level %" PetscInt_FMT " %s", part, l, obstacle));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  fusion->fused = PETSC_TRUE;
  PetscCall(CountPlainSweeps(mg, hierarchy, &fusion->plainSweeps));
  if (fusion->plainSweeps) PetscCall(AllSweepNatively(mg, hierarchy->n, &fusion->selfContained));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(PC mg, Smoothing smoothing, PetscBool fromZero, Vec b, Vec x)
{
  PCFailedReason reason;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < smoothing.count; i++)
    PetscCall(fromZero && i == 0 ? PCApply(smoothing.pc, b, x) : LineSmootherImprove(smoothing.pc, b, x));
  PetscCall(PCGetLocalFailedReason(smoothing.pc, &reason));
  if (reason) PetscCall(PCSetFailedReason(mg, PC_SUBPC_ERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FusedSolveCoarsest(PC mg, Vec b, Vec x)
{
  KSP ksp = MGGetLevel(mg, 0).down;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPCheckSolve(ksp, mg, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Approximates x = A^-1 b on level l, where level 0 is the coarsest, and reads nothing from x:

    smooth from x = 0;   restrict b - A x;   recurse;   add the interpolated correction to x;   smooth again.

  An extension does the first two steps in one pass over memory, and the last two in another, if its sweeps go forward and then
  backward.
*/
static PetscErrorCode RunLevel(PC mg, const Hierarchy *hierarchy, PetscInt l, Vec b, Vec x)
{
  const MGLevel level    = MGGetLevel(mg, l);
  Transfer     *transfer = HierarchyLevel(hierarchy, l)->transfer;
  MGLevel       below;
  Smoothing     down, up;

  PetscFunctionBegin;
  if (l == 0) PetscFunctionReturn(FusedSolveCoarsest(mg, b, x));
  below = MGGetLevel(mg, l - 1);
  PetscCall(GetSmoothing(level.down, &down));
  PetscCall(GetSmoothing(level.up, &up));
  if (transfer && down.sweep == PC_LINE_SWEEP_FORWARD && up.sweep == PC_LINE_SWEEP_BACKWARD) {
    PetscCall(ExtensionDescend(level.A, transfer, down.count, b, x, below.b));
    PetscCall(RunLevel(mg, hierarchy, l - 1, below.b, below.x));
    PetscCall(ExtensionAscend(level.A, transfer, up.count, b, x, below.x));
  } else {
    PetscCall(Smooth(mg, down, PETSC_TRUE, b, x));
    PetscCall(MatResidual(level.A, b, x, level.r));
    PetscCall(MatMultTranspose(level.P, level.r, below.b));
    PetscCall(RunLevel(mg, hierarchy, l - 1, below.b, below.x));
    PetscCall(MatMultAdd(level.P, below.x, x, x));
    PetscCall(Smooth(mg, up, PETSC_FALSE, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FusedApply(PC mg, const Hierarchy *hierarchy, Vec b, Vec x)
{
  return RunLevel(mg, hierarchy, hierarchy->n - 1, b, x);
}

PetscErrorCode FusedApplyToBands(PC mg, const Hierarchy *hierarchy, PetscInt sweeps, Vec b, Vec x)
{
  BandedTransfer   *transfers[MAX_LEVELS];
  const BandedCycle cycle    = {hierarchy->n - 1, transfers, sweeps, &hierarchy->lines->map};
  const MGLevel     coarsest = MGGetLevel(mg, 0);

  PetscFunctionBegin;
  for (PetscInt l = 0; l < cycle.n; l++) transfers[l] = hierarchy->level[l].bandTransfer;
  PetscCall(BandedDescend(cycle, b, coarsest.b));
  PetscCall(FusedSolveCoarsest(mg, coarsest.b, coarsest.x));
  PetscCall(BandedAscend(cycle, coarsest.x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
