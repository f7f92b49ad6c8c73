/* Chooses the matrix of each of PCMG's solvers: the level's own, an AIJ copy of it, or the Amat of the PC that owns the PCMG. */
#include "plugin/coarsen/poles.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/lines.h"

PetscErrorCode MGOperatorsGetUserAmat(const MGOperators *ops, Mat *wanted)
{
  PetscBool use;
  Mat       amat, pmat;

  PetscFunctionBegin;
  PetscCall(PCGetUseAmat(ops->owner, &use));
  PetscCall(PCGetOperators(ops->owner, &amat, &pmat));
  *wanted = use && amat != pmat && ops->hierarchy->n > 1 ? amat : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SyncAmat(MGOperators *ops, PetscBool *changed)
{
  const PetscInt finest = ops->hierarchy->n - 1;
  Mat            wanted;

  PetscFunctionBegin;
  PetscCall(MGOperatorsGetUserAmat(ops, &wanted));
  *changed = (PetscBool)(wanted != ops->userAmat);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&ops->amat));
  if (wanted) PetscCall(LinesRenumberOperator(ops->hierarchy->lines, ops->hierarchy->repairs.scales, wanted, &ops->amat));
  ops->userAmat = wanted;
  PetscCall(PCMGSetResidual(ops->mg, finest, NULL, wanted ? ops->amat : HierarchyLevel(ops->hierarchy, finest)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCLINE and the poles' factors work on any level itself. Other PCs need a shell's entries, and a copy of level 0 to factor. */
static PetscErrorCode NeedsCopy(const MGOperators *ops, PetscInt l, KSP ksp, PetscBool *copy)
{
  PetscBool line, poles;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  PetscCall(PolesAreAttached(pc, &poles));
  *copy = (PetscBool)(!line && !poles && (l == 0 || HierarchyHasShells(ops->hierarchy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMatrix(MGOperators *ops, PetscInt l, KSP ksp)
{
  Mat       A = HierarchyLevel(ops->hierarchy, l)->A;
  PetscBool copy;

  PetscFunctionBegin;
  PetscCall(NeedsCopy(ops, l, ksp, &copy));
  if (copy && !ops->entries[l])
    PetscCall(l == 0 ? CoarseSolverCreateMatrix(ops->hierarchy, ops->singular, &ops->entries[l])
                     : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &ops->entries[l]));
  if (copy) A = ops->entries[l];
  PetscCall(KSPSetOperators(ksp, ops->amat && l == ops->hierarchy->n - 1 ? ops->amat : A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solver has no matrix, or the wrong one of ours for its present PC. A matrix of the user's is left alone. */
static PetscErrorCode LacksMatrix(const MGOperators *ops, PetscInt l, KSP ksp, PetscBool *lacks)
{
  PetscBool hasAmat, hasPmat, copy;
  Mat       pmat;

  PetscFunctionBegin;
  PetscCall(KSPGetOperatorsSet(ksp, &hasAmat, &hasPmat));
  *lacks = (PetscBool) !(hasAmat && hasPmat);
  if (*lacks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, NULL, &pmat));
  PetscCall(NeedsCopy(ops, l, ksp, &copy));
  *lacks = (PetscBool)(pmat == (copy ? HierarchyLevel(ops->hierarchy, l)->A : ops->entries[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP scales its matrix and right-hand side in place. Only a coarse solver with its own copy of both may. */
static PetscErrorCode CheckUnscaled(const MGOperators *ops, PetscInt l, KSP ksp)
{
  PetscBool   scales, copy;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(KSPGetDiagonalScale(ksp, &scales));
  if (!scales) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NeedsCopy(ops, l, ksp, &copy));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCheck(l == 0 && copy && ops->hierarchy->n > 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "-%sksp_diagonal_scale would scale a matrix or vector that the rest of the cycle uses", prefix ? prefix : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For all the solvers, or for those that lack one. PCMG gets the finest smoother's matrices, since it passes its own to that. */
static PetscErrorCode SetMatrices(MGOperators *ops, PetscBool all)
{
  const PetscInt finest = ops->hierarchy->n - 1, nsolvers = MGCountSolvers(ops->hierarchy->n);
  PetscBool      newAmat = PETSC_FALSE;
  Mat            amat, pmat;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nsolvers; i++) PetscCall(CheckUnscaled(ops, MGLevelOfSolver(i), MGGetSolver(ops->mg, i)));
  PetscCall(SyncAmat(ops, &newAmat));
  for (PetscInt i = 0; i < nsolvers; i++) {
    const PetscInt l     = MGLevelOfSolver(i);
    PetscBool      lacks = PETSC_FALSE;

    PetscCall(LacksMatrix(ops, l, MGGetSolver(ops->mg, i), &lacks));
    if (all || lacks || (newAmat && l == finest)) PetscCall(SetMatrix(ops, l, MGGetSolver(ops->mg, i)));
  }
  PetscCall(KSPGetOperators(MGGetLevel(ops->mg, finest).down, &amat, &pmat));
  PetscCall(PCSetOperators(ops->mg, amat, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsest level's copy may have been shifted, and so is made anew. */
PetscErrorCode MGOperatorsUpdate(MGOperators *ops)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&ops->entries[0]));
  for (PetscInt l = 1; l < ops->hierarchy->n; l++)
    if (ops->entries[l]) PetscCall(MatConvert(HierarchyLevel(ops->hierarchy, l)->A, MATAIJ, MAT_REUSE_MATRIX, &ops->entries[l]));
  PetscCall(SetMatrices(ops, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MGOperatorsSync(MGOperators *ops)
{
  return SetMatrices(ops, PETSC_FALSE);
}

PetscErrorCode MGOperatorsReset(MGOperators *ops)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) PetscCall(MatDestroy(&ops->entries[l]));
  PetscCall(MatDestroy(&ops->amat));
  *ops = (MGOperators){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
