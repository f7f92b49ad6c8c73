/* Chooses the matrix of each of PCMG's solvers: the level's own, an AIJ copy of it, or the Amat of the PC that owns the PCMG. */
#include "plugin/coarsen/hierarchy.h"
#include "plugin/fracmg/pcfracmgimpl.h"

PetscErrorCode CycleGetUserAmat(const Cycle *cycle, Mat *wanted)
{
  PetscBool use;
  Mat       amat, pmat;

  PetscFunctionBegin;
  PetscCall(PCGetUseAmat(cycle->owner, &use));
  PetscCall(PCGetOperators(cycle->owner, &amat, &pmat));
  *wanted = use && amat != pmat && cycle->hierarchy->n > 1 ? amat : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SyncAmat(Cycle *cycle, PetscBool *changed)
{
  const PetscInt finest = cycle->hierarchy->n - 1;
  Mat            wanted;

  PetscFunctionBegin;
  PetscCall(CycleGetUserAmat(cycle, &wanted));
  *changed = (PetscBool)(wanted != cycle->userAmat);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&cycle->amat));
  if (wanted) PetscCall(LinesRenumberOperator(cycle->hierarchy->lines, cycle->hierarchy->repairs.scales, wanted, &cycle->amat));
  cycle->userAmat = wanted;
  PetscCall(PCMGSetResidual(cycle->mg, finest, NULL, wanted ? cycle->amat : HierarchyLevel(cycle->hierarchy, finest)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCLINE and the poles' factors work on any level itself. Other PCs need a shell's entries, and a copy of level 0 to factor. */
static PetscErrorCode NeedsCopy(const Cycle *cycle, PetscInt l, KSP ksp, PetscBool *copy)
{
  PetscBool line, poles;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  PetscCall(PolesAreAttached(pc, &poles));
  *copy = (PetscBool)(!line && !poles && (l == 0 || HierarchyHasShells(cycle->hierarchy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless `forced`, it leaves alone a solver that has a matrix of the user's, or the right one of ours for its present PC. */
static PetscErrorCode SetMatrix(Cycle *cycle, PetscInt l, KSP ksp, PetscBool forced)
{
  Mat       A = HierarchyLevel(cycle->hierarchy, l)->A, pmat;
  PetscBool hasAmat, hasPmat, copy = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(NeedsCopy(cycle, l, ksp, &copy));
  PetscCall(KSPGetOperatorsSet(ksp, &hasAmat, &hasPmat));
  if (!forced && hasAmat && hasPmat) {
    PetscCall(KSPGetOperators(ksp, NULL, &pmat));
    if (pmat != (copy ? A : cycle->entries[l])) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (copy && !cycle->entries[l])
    PetscCall(l == 0 ? CoarseSolverCreateMatrix(cycle, &cycle->entries[l])
                     : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &cycle->entries[l]));
  if (copy) A = cycle->entries[l];
  PetscCall(KSPSetOperators(ksp, cycle->amat && l == cycle->hierarchy->n - 1 ? cycle->amat : A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP scales its matrix and right-hand side in place. Only a coarse solver with its own copy of both may. */
static PetscErrorCode CheckUnscaled(const Cycle *cycle, PetscInt l, KSP ksp)
{
  PetscBool   scales, copy = PETSC_FALSE;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(KSPGetDiagonalScale(ksp, &scales));
  if (!scales) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NeedsCopy(cycle, l, ksp, &copy));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCheck(l == 0 && copy && cycle->hierarchy->n > 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "-%sksp_diagonal_scale would scale a matrix or vector that the rest of the cycle uses", prefix ? prefix : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG gets the finest smoother's matrices, since it passes its own to that. */
PetscErrorCode CycleSetMatrices(Cycle *cycle, PetscBool newValues)
{
  const PetscInt finest = cycle->hierarchy->n - 1, nsolvers = MGCountSolvers(cycle->hierarchy->n);
  PetscBool      newAmat = PETSC_FALSE;
  Mat            amat, pmat;

  PetscFunctionBegin;
  if (newValues) PetscCall(MatDestroy(&cycle->entries[0])); /* it may have been shifted, and so is made anew */
  for (PetscInt l = 1; newValues && l <= finest; l++)
    if (cycle->entries[l])
      PetscCall(MatConvert(HierarchyLevel(cycle->hierarchy, l)->A, MATAIJ, MAT_REUSE_MATRIX, &cycle->entries[l]));
  for (PetscInt i = 0; i < nsolvers; i++) PetscCall(CheckUnscaled(cycle, MGLevelOfSolver(i), MGGetSolver(cycle->mg, i)));
  PetscCall(SyncAmat(cycle, &newAmat));
  for (PetscInt i = 0; i < nsolvers; i++) {
    const PetscInt l = MGLevelOfSolver(i);

    PetscCall(SetMatrix(cycle, l, MGGetSolver(cycle->mg, i), (PetscBool)(newValues || (newAmat && l == finest))));
  }
  PetscCall(KSPGetOperators(MGGetLevel(cycle->mg, finest).down, &amat, &pmat));
  PetscCall(PCSetOperators(cycle->mg, amat, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}
