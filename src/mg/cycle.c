#include "mg/cycle.h"
#include "line/renumbered.h"
#include "mg/coarse.h"
#include "mg/pcmg.h"
#include "mg/poles.h"
#include "mg/solvers.h"
#include "support/collective.h"
#include "support/pc.h"

/* The solvers in one list: the coarsest, and then the down and up smoothers of levels 1, 2, ... */
static PetscInt CountSolvers(const Cycle *cycle)
{
  return 2 * cycle->hierarchy->n - 1;
}

static PetscInt LevelOfSolver(PetscInt i)
{
  return (i + 1) / 2;
}

static KSP GetSolver(const Cycle *cycle, PetscInt i)
{
  const MGLevel level = MGGetLevel(cycle->mg, LevelOfSolver(i));

  return i % 2 ? level.down : level.up;
}

PetscErrorCode CycleCreate(PC pc, Hierarchy *hierarchy, PetscBool point, Cycle *cycle)
{
  PetscFunctionBegin;
  cycle->owner     = pc;
  cycle->hierarchy = hierarchy;
  PetscCall(PCHasNullSpace(pc, &cycle->singular));
  PetscCall(SolversCreate(pc, hierarchy, point, cycle->singular, &cycle->mg));
  PetscCall(SolversSetFromOptions(cycle->mg, hierarchy, cycle->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleReset(Cycle *cycle)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MOST_LEVELS; l++) PetscCall(MatDestroy(&cycle->entries[l]));
  PetscCall(ModalDestroy(&cycle->inModes.modal));
  PetscCall(MatDestroy(&cycle->amat));
  PetscCall(PCDestroy(&cycle->mg));
  *cycle = (Cycle){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleIsIntact(const Cycle *cycle, PetscBool *intact)
{
  PetscFunctionBegin;
  *intact = cycle->deferred;
  if (cycle->mg && !cycle->deferred) PetscCall(MGIsIntact(cycle->mg, cycle->hierarchy->n, intact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owner's Amat, if the finest level is to take its residuals with it, or else NULL. A single level takes none. */
static PetscErrorCode GetWantedAmat(const Cycle *cycle, Mat *wanted)
{
  PetscBool use;
  Mat       amat, pmat;

  PetscFunctionBegin;
  PetscCall(PCGetUseAmat(cycle->owner, &use));
  PetscCall(PCGetOperators(cycle->owner, &amat, &pmat));
  *wanted = use && amat != pmat && cycle->hierarchy->n > 1 ? amat : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowAmat(Cycle *cycle, PetscBool *changed)
{
  const PetscInt finest = cycle->hierarchy->n - 1;
  Mat            wanted;

  PetscFunctionBegin;
  PetscCall(GetWantedAmat(cycle, &wanted));
  *changed = (PetscBool)(wanted != cycle->userAmat);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&cycle->amat));
  if (wanted) PetscCall(LinesRenumberOperator(cycle->hierarchy->lines, cycle->hierarchy->repairs.scales, wanted, &cycle->amat));
  cycle->userAmat = wanted;
  PetscCall(PCMGSetResidual(cycle->mg, finest, NULL, wanted ? cycle->amat : HierarchyLevel(cycle->hierarchy, finest)->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PCLINE and the poles' factors work on a level's matrix itself. Other PCs need a shell's entries, and the coarsest level's
  a copy to factor.
*/
static PetscErrorCode NeedsCopy(const Cycle *cycle, PetscInt l, KSP ksp, PetscBool *copy)
{
  PetscBool line, poles;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLINE, &line));
  PetscCall(PCIsPoles(pc, &poles));
  *copy = (PetscBool)(!line && !poles && (l == 0 || HierarchyHasShells(cycle->hierarchy)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveMatrix(Cycle *cycle, PetscInt l, KSP ksp)
{
  Mat       A = HierarchyLevel(cycle->hierarchy, l)->A;
  PetscBool copy;

  PetscFunctionBegin;
  PetscCall(NeedsCopy(cycle, l, ksp, &copy));
  if (copy && !cycle->entries[l])
    PetscCall(l == 0 ? CoarseSolverMatrix(cycle->hierarchy, cycle->singular, &cycle->entries[l])
                     : MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &cycle->entries[l]));
  if (copy) A = cycle->entries[l];
  PetscCall(KSPSetOperators(ksp, cycle->amat && l == cycle->hierarchy->n - 1 ? cycle->amat : A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solver has no matrix, or the wrong one of ours for its present PC. A matrix of the user's is left alone. */
static PetscErrorCode LacksMatrix(const Cycle *cycle, PetscInt l, KSP ksp, PetscBool *lacks)
{
  PetscBool hasAmat, hasPmat, copy;
  Mat       pmat;

  PetscFunctionBegin;
  PetscCall(KSPGetOperatorsSet(ksp, &hasAmat, &hasPmat));
  *lacks = (PetscBool) !(hasAmat && hasPmat);
  if (*lacks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, NULL, &pmat));
  PetscCall(NeedsCopy(cycle, l, ksp, &copy));
  *lacks = (PetscBool)(pmat == (copy ? HierarchyLevel(cycle->hierarchy, l)->A : cycle->entries[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP scales its matrix and right-hand side in place. Only a coarse solver with its own copy of both may. */
static PetscErrorCode CheckUnscaled(const Cycle *cycle, PetscInt l, KSP ksp)
{
  PetscBool   scales, copy;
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

/*
  Gives matrices to all the solvers, or to those that lack them. PCMG gets the finest smoother's, since it hands its own on
  to it.
*/
static PetscErrorCode GiveMatrices(Cycle *cycle, PetscBool all)
{
  const PetscInt finest  = cycle->hierarchy->n - 1;
  PetscBool      newAmat = PETSC_FALSE;
  Mat            amat, pmat;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < CountSolvers(cycle); i++) PetscCall(CheckUnscaled(cycle, LevelOfSolver(i), GetSolver(cycle, i)));
  PetscCall(FollowAmat(cycle, &newAmat));
  for (PetscInt i = 0; i < CountSolvers(cycle); i++) {
    const PetscInt l     = LevelOfSolver(i);
    PetscBool      lacks = PETSC_FALSE;

    PetscCall(LacksMatrix(cycle, l, GetSolver(cycle, i), &lacks));
    if (all || lacks || (newAmat && l == finest)) PetscCall(GiveMatrix(cycle, l, GetSolver(cycle, i)));
  }
  PetscCall(KSPGetOperators(MGGetLevel(cycle->mg, finest).down, &amat, &pmat));
  PetscCall(PCSetOperators(cycle->mg, amat, pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleFollowChanges(Cycle *cycle)
{
  PetscBool intact;

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &intact));
  PetscCheck(intact, PetscObjectComm((PetscObject)cycle->owner), PETSC_ERR_ARG_WRONGSTATE,
             "The PCMG from PCFracMGGetMG() was reset, or given another type or number of levels; use PCFracMGSetLevels() or "
             "PCReset() on the PCFRACMG");
  PetscCall(GiveMatrices(cycle, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleComplete(Cycle *cycle)
{
  PetscFunctionBegin;
  if (!cycle->deferred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyWriteInterpolations(cycle->hierarchy));
  PetscCall(SolversSetInterpolations(cycle->mg, cycle->hierarchy));
  PetscCall(PCSetUp(cycle->mg));
  cycle->deferred = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSetUpSolvers(Cycle *cycle)
{
  Fusion fusion = {0};

  PetscFunctionBegin;
  if (cycle->deferred) PetscCall(CycleDecide(cycle, &fusion));
  if (!fusion.selfContained) PetscCall(CycleComplete(cycle));
  for (PetscInt i = 0; i < (cycle->deferred ? 1 : CountSolvers(cycle)); i++) {
    PC pc;

    PetscCall(KSPSetUp(GetSolver(cycle, i)));
    PetscCall(KSPGetPC(GetSolver(cycle, i), &pc));
    PetscCall(PCSetUp(pc)); /* the KSP does not notice a new type of PC */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says whether the PCMG or one of its solvers has failed on this rank, and clears their reasons, which PETSc would keep. */
static PetscErrorCode TakeFailures(const Cycle *cycle, PetscBool *failed)
{
  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  for (PetscInt i = 0; i <= CountSolvers(cycle); i++) {
    PCFailedReason reason;
    PC             pc = cycle->mg;

    if (i < CountSolvers(cycle)) PetscCall(KSPGetPC(GetSolver(cycle, i), &pc));
    PetscCall(PCGetLocalFailedReason(pc, &reason));
    if (!reason) continue;
    *failed = PETSC_TRUE;
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSetUp(Cycle *cycle, PetscBool *failed)
{
  const Hierarchy *hierarchy = cycle->hierarchy;
  PetscBool        again;
  Diagonals        diagonals = {.definite = PETSC_TRUE};

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &again));
  PetscCall(MatDestroy(&cycle->entries[0]));
  for (PetscInt l = 1; l < hierarchy->n && diagonals.definite; l++) {
    Mat A = HierarchyLevel(hierarchy, l)->A;

    if (cycle->entries[l]) PetscCall(MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &cycle->entries[l]));
    if (HierarchyIsExtension(hierarchy)) PetscCall(ExtensionGetDiagonals(A, &diagonals));
  }
  *failed = (PetscBool)!diagonals.definite;
  if (*failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GiveMatrices(cycle, PETSC_TRUE));
  cycle->inModes.stalled = PETSC_FALSE;
  if (!again && (hierarchy->level->transfer || hierarchy->level->bandTransfer)) cycle->deferred = PETSC_TRUE;
  if (!cycle->deferred) PetscCall(PCSetUp(cycle->mg));
  PetscCall(CycleSetUpSolvers(cycle));
  PetscCall(TakeFailures(cycle, failed));
  for (PetscInt l = 1; l < hierarchy->n; l++) PetscCall(SmootherCheckDiagonal(MGGetLevel(cycle->mg, l).down, failed));
  PetscCall(CoarseSolverFinish(MGGetLevel(cycle->mg, 0).down, hierarchy, (PetscBool)!again, failed));
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)cycle->mg), failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleCheckTranspose(const Cycle *cycle)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)cycle->mg);
  PCMGType type;

  PetscFunctionBegin;
  PetscCall(PCMGGetType(cycle->mg, &type));
  PetscCheck(type == PC_MG_MULTIPLICATIVE, comm, PETSC_ERR_SUP, "The transpose needs -pc_mg_type multiplicative, not %s",
             PCMGTypes[type]);
  for (PetscInt i = 0; i < CountSolvers(cycle); i++) {
    PetscBool sor, known, symmetric;
    Mat       pmat;
    PC        pc;

    PetscCall(KSPGetPC(GetSolver(cycle, i), &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSOR, &sor));
    PetscCall(PCGetOperators(pc, NULL, &pmat));
    PetscCall(MatIsSymmetricKnown(pmat, &known, &symmetric));
    PetscCheck(!sor || (known && symmetric), comm, PETSC_ERR_SUP,
               "The point smoother, PCSOR, has no transpose; add -mg_levels_pc_type line for Gauss-Seidel by nodes, which has one");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleDecide(const Cycle *cycle, Fusion *fusion)
{
  PetscBool intact;
  Mat       amat = NULL;

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &intact));
  if (intact) PetscCall(GetWantedAmat(cycle, &amat));
  if (!intact) *fusion = (Fusion){.obstacle = "the PCMG has lost the hierarchy's levels"};
  else if (amat) *fusion = (Fusion){.obstacle = "the finest level takes its residuals with Amat"};
  else PetscCall(FusedDecide(cycle->mg, cycle->hierarchy, fusion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Cycle *cycle, PetscBool transpose, Vec b, Vec x)
{
  const Hierarchy *hierarchy = cycle->hierarchy;
  Fusion           fusion    = {0};
  PetscBool        banded, mapped;
  Vec              newB = b, newX = x;

  PetscFunctionBegin;
  if (!transpose) PetscCall(CycleDecide(cycle, &fusion));
  if (!fusion.selfContained) PetscCall(CycleComplete(cycle));
  banded = (PetscBool)(fusion.selfContained && hierarchy->level->bandTransfer);
  mapped = (PetscBool)(banded && hierarchy->lines->mapped); /* that cycle finds its lines in the owner's vectors */
  if (!mapped) PetscCall(LinesEnter(hierarchy->lines, b, x, &newB, &newX));
  if (banded) PetscCall(FusedApplyToBands(cycle->mg, hierarchy, fusion.plainSweeps, newB, newX));
  else PetscCall(fusion.fused ? FusedApply(cycle->mg, hierarchy, newB, newX) : MGApply(cycle->mg, transpose, newB, newX));
  if (!mapped) PetscCall(LinesLeave(hierarchy->lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleApply(Cycle *cycle, PetscBool transpose, Vec b, Vec x, PetscBool *failed)
{
  const Repairs *repairs = &cycle->hierarchy->repairs;

  PetscFunctionBegin;
  if (repairs->scales && !transpose) {
    PetscCall(VecPointwiseMult(repairs->scaled, repairs->scales, b));
    b = repairs->scaled;
  }
  PetscCall(Run(cycle, transpose, b, x));
  if (repairs->scales && transpose) PetscCall(VecPointwiseMult(x, repairs->scales, x));
  PetscCall(TakeFailures(cycle, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
