/*
  Decides whether the fused cycle of fused.c may run in place of PCMG. It may while every setting of the PCMG and its smoothers
  is one for which the two are known to be equal. The user can change these at any time, so this is asked before each application.
*/
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/pcline.h"

PetscErrorCode SmootherGetSweeps(KSP ksp, SmootherSweeps *sweeps)
{
  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &sweeps->pc));
  PetscCall(PCLineGetSweep(sweeps->pc, &sweeps->sweep));
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &sweeps->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if the smoother only repeats Gauss-Seidel or D-ILU sweeps over the lines of A. */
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

/* Fills in the plain sweeps of a fused cycle, and whether they are native. */
static PetscErrorCode FindPlainSweeps(PC mg, const Hierarchy *hierarchy, Fusion *fusion)
{
  PetscInt  sweeps = hierarchy->sweeps; /* any count describes a single level */
  PetscBool native = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt l = 1; l < hierarchy->n && sweeps; l++) {
    SmootherSweeps down, up;

    PetscCall(SmootherGetSweeps(MGGetLevel(mg, l).down, &down));
    PetscCall(SmootherGetSweeps(MGGetLevel(mg, l).up, &up));
    if (l == 1) sweeps = down.count;
    if (down.count != sweeps || up.count != sweeps) sweeps = 0;
    if (down.sweep != HierarchySweep(hierarchy, PETSC_FALSE) || up.sweep != HierarchySweep(hierarchy, PETSC_TRUE)) sweeps = 0;
    if (native) PetscCall(LineSmootherIsNative(down.pc, &native));
    if (native) PetscCall(LineSmootherIsNative(up.pc, &native));
  }
  fusion->plainSweeps = sweeps;
  fusion->native      = (PetscBool)(sweeps && native);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FusionDecide(PC mg, const Hierarchy *hierarchy, Fusion *fusion)
{
  const char *part, *obstacle = MGFindObstacle(mg);

  PetscFunctionBegin;
  *fusion = (Fusion){0};
  for (PetscInt l = 1; l < hierarchy->n && !obstacle && hierarchy->storage != STORAGE_SLICES; l++)
    if (MGGetLevel(mg, l).visits > 1) obstacle = "runs a W-cycle";
  if (obstacle) PetscFunctionReturn(PetscSNPrintf(fusion->obstacle, sizeof(fusion->obstacle), "the PCMG %s", obstacle));
  for (PetscInt l = hierarchy->n - 1; l > 0; l--) {
    PetscCall(FindLevelObstacle(MGGetLevel(mg, l), HierarchyLevel(hierarchy, l), &part, &obstacle));
    if (!obstacle) continue;
    PetscCall(PetscSNPrintf(fusion->obstacle, sizeof(fusion->obstacle), "the %s of level %" PetscInt_FMT " %s", part, l, obstacle));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  fusion->fused = PETSC_TRUE;
  PetscCall(FindPlainSweeps(mg, hierarchy, fusion));
  PetscFunctionReturn(PETSC_SUCCESS);
}
