#include "plugin/fracmg/operators.h"
#include "core/sys/internals.h"
#include "plugin/coarsen/poles.h"
#include "plugin/fracmg/solvers.h"
#include "plugin/line/lines.h"

PetscErrorCode OperatorsGetWantedAmat(const Operators *ops, Mat *wanted)
{
  PetscBool use;
  Mat       amat, pmat;

  PetscFunctionBegin;
  PetscCall(PCGetUseAmat(ops->owner, &use));
  PetscCall(PCGetOperators(ops->owner, &amat, &pmat));
  *wanted = use && amat != pmat && ops->hierarchy->n > 1 ? amat : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowAmat(Operators *ops, PetscBool *changed)
{
  const PetscInt finest = ops->hierarchy->n - 1;
  Mat            wanted;

  PetscFunctionBegin;
  PetscCall(OperatorsGetWantedAmat(ops, &wanted));
  *changed = (PetscBool)(wanted != ops->userAmat);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&ops->amat));
  if (wanted) PetscCall(LinesRenumberOperator(ops->hierarchy->lines, ops->hierarchy->repairs.scales, wanted, &ops->amat));
  ops->userAmat = wanted;
  PetscCall(PCMGSetResidual(ops->mg, finest, NULL, wanted ? ops->amat : HierarchyLevel(ops->hierarchy, finest)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PCLINE and the poles' factors work on a level's matrix itself. Other PCs need a shell's entries, and the coarsest level's
  a copy to factor.
*/
static PetscErrorCode NeedsCopy(const Operators *ops, PetscInt l, KSP ksp, PetscBool *copy)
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

static PetscErrorCode GiveMatrix(Operators *ops, PetscInt l, KSP ksp)
{
  Mat       A = HierarchyLevel(ops->hierarchy, l)->A;
  PetscBool copy;

  PetscFunctionBegin;
  PetscCall(NeedsCopy(ops, l, ksp, &copy));
  if (copy && !ops->entries[l])
    PetscCall(l == 0 ? CoarseSolverMatrix(ops->hierarchy, ops->singular, &ops->entries[l])
                     : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &ops->entries[l]));
  if (copy) A = ops->entries[l];
  PetscCall(KSPSetOperators(ksp, ops->amat && l == ops->hierarchy->n - 1 ? ops->amat : A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solver has no matrix, or the wrong one of ours for its present PC. A matrix of the user's is left alone. */
static PetscErrorCode LacksMatrix(const Operators *ops, PetscInt l, KSP ksp, PetscBool *lacks)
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
static PetscErrorCode CheckUnscaled(const Operators *ops, PetscInt l, KSP ksp)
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

/*
  Gives matrices to all the solvers, or to those that lack them. PCMG gets the finest smoother's, since it hands its own on
  to it.
*/
static PetscErrorCode GiveMatrices(Operators *ops, PetscBool all)
{
  const PetscInt finest = ops->hierarchy->n - 1, nsolvers = MGCountSolvers(ops->hierarchy->n);
  PetscBool      newAmat = PETSC_FALSE;
  Mat            amat, pmat;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nsolvers; i++) PetscCall(CheckUnscaled(ops, MGLevelOfSolver(i), MGGetSolver(ops->mg, i)));
  PetscCall(FollowAmat(ops, &newAmat));
  for (PetscInt i = 0; i < nsolvers; i++) {
    const PetscInt l     = MGLevelOfSolver(i);
    PetscBool      lacks = PETSC_FALSE;

    PetscCall(LacksMatrix(ops, l, MGGetSolver(ops->mg, i), &lacks));
    if (all || lacks || (newAmat && l == finest)) PetscCall(GiveMatrix(ops, l, MGGetSolver(ops->mg, i)));
  }
  PetscCall(KSPGetOperators(MGGetLevel(ops->mg, finest).down, &amat, &pmat));
  PetscCall(PCSetOperators(ops->mg, amat, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsest level's copy may have been shifted, and so is made anew. */
PetscErrorCode OperatorsUpdate(Operators *ops)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&ops->entries[0]));
  for (PetscInt l = 1; l < ops->hierarchy->n; l++)
    if (ops->entries[l]) PetscCall(MatConvert(HierarchyLevel(ops->hierarchy, l)->A, MATAIJ, MAT_REUSE_MATRIX, &ops->entries[l]));
  PetscCall(GiveMatrices(ops, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorsFollowChanges(Operators *ops)
{
  return GiveMatrices(ops, PETSC_FALSE);
}

PetscErrorCode OperatorsReset(Operators *ops)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) PetscCall(MatDestroy(&ops->entries[l]));
  PetscCall(MatDestroy(&ops->amat));
  *ops = (Operators){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
