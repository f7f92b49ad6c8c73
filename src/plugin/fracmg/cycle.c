/* Keeps the PCMG in step with the hierarchy's values and with the user's changes, and applies either it or the fused cycle. */
#include "core/sys/collective.h"
#include "plugin/fracmg/pcfracmgimpl.h"

PetscErrorCode CycleReset(Cycle *cycle)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) PetscCall(MatDestroy(&cycle->entries[l]));
  PetscCall(MatDestroy(&cycle->amat));
  PetscCall(ModalDestroy(&cycle->modal));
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

PetscErrorCode CycleSyncOperators(Cycle *cycle)
{
  PetscBool intact;

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &intact));
  PetscCheck(intact, PetscObjectComm((PetscObject)cycle->owner), PETSC_ERR_ARG_WRONGSTATE,
             "The PCMG from PCFracMGGetMG() was reset, or given another type or number of levels; use PCFracMGSetLevels() or "
             "PCReset() on the PCFRACMG");
  PetscCall(CycleSetMatrices(cycle, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleFinishSetUp(Cycle *cycle)
{
  PetscFunctionBegin;
  if (!cycle->deferred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyAssembleInterpolations(cycle->hierarchy));
  PetscCall(SolversSetInterpolations(cycle->mg, cycle->hierarchy));
  PetscCall(PCSetUp(cycle->mg));
  cycle->deferred = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSetUpSolvers(Cycle *cycle)
{
  Fusion fusion = {0};

  PetscFunctionBegin;
  if (cycle->deferred) PetscCall(CycleGetFusion(cycle, &fusion));
  if (!fusion.native) PetscCall(CycleFinishSetUp(cycle));
  for (PetscInt i = 0; i < (cycle->deferred ? 1 : MGCountSolvers(cycle->hierarchy->n)); i++) {
    PC pc;

    PetscCall(KSPSetUp(MGGetSolver(cycle->mg, i)));
    PetscCall(KSPGetPC(MGGetSolver(cycle->mg, i), &pc));
    PetscCall(PCSetUp(pc)); /* the KSP does not notice a new type of PC */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says whether a solver or the PCMG has failed on this rank, and clears their reasons, which PETSc would keep. */
static PetscErrorCode CollectFailures(const Cycle *cycle, PetscBool *failed)
{
  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  for (PetscInt i = 0, nsolvers = MGCountSolvers(cycle->hierarchy->n); i <= nsolvers; i++) {
    PC             pc = cycle->mg;
    PCFailedReason reason;

    if (i < nsolvers) PetscCall(KSPGetPC(MGGetSolver(cycle->mg, i), &pc));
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

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &again));
  for (PetscInt l = 1; HierarchyIsExtension(hierarchy) && l < hierarchy->n; l++) {
    Diagonals diagonals; /* an extension's lines are factored on first use, and without a check */

    PetscCall(ExtensionGetDiagonals(HierarchyLevel(hierarchy, l)->A, &diagonals));
    *failed = (PetscBool)!diagonals.definite;
    if (*failed) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CycleSetMatrices(cycle, PETSC_TRUE));
  cycle->stalled = PETSC_FALSE;
  if (!again && (hierarchy->level->transfer || hierarchy->level->bandTransfer || hierarchy->level->slicedTransfer))
    cycle->deferred = PETSC_TRUE;
  if (!cycle->deferred) PetscCall(PCSetUp(cycle->mg));
  PetscCall(CycleSetUpSolvers(cycle));
  PetscCall(CollectFailures(cycle, failed));
  for (PetscInt l = 1; l < hierarchy->n; l++) PetscCall(SmootherCheckDiagonal(MGGetLevel(cycle->mg, l).down, failed));
  PetscCall(CoarseSolverSetUpInner(MGGetLevel(cycle->mg, 0).down, hierarchy, (PetscBool)!again, failed));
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
  for (PetscInt i = 0; i < MGCountSolvers(cycle->hierarchy->n); i++) {
    PetscBool sor, known, symmetric;
    Mat       pmat;
    PC        pc;

    PetscCall(KSPGetPC(MGGetSolver(cycle->mg, i), &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSOR, &sor));
    PetscCall(PCGetOperators(pc, NULL, &pmat));
    PetscCall(MatIsSymmetricKnown(pmat, &known, &symmetric));
    PetscCheck(!sor || (known && symmetric), comm, PETSC_ERR_SUP,
               "The point smoother, PCSOR, has no transpose; add -mg_levels_pc_type line for Gauss-Seidel by nodes, which has one");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleGetFusion(const Cycle *cycle, Fusion *fusion)
{
  PetscBool intact;
  Mat       amat = NULL;

  PetscFunctionBegin;
  PetscCall(CycleIsIntact(cycle, &intact));
  if (intact) PetscCall(CycleGetUserAmat(cycle, &amat));
  if (!intact) *fusion = (Fusion){.obstacle = "the PCMG has lost the hierarchy's levels"};
  else if (amat) *fusion = (Fusion){.obstacle = "the finest level takes its residuals with Amat"};
  else PetscCall(FusionDecide(cycle->mg, cycle->hierarchy, fusion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleApply(Cycle *cycle, PetscBool transpose, Vec b, Vec x, PetscBool *failed)
{
  const Hierarchy *hierarchy = cycle->hierarchy;
  const Repairs   *repairs   = &hierarchy->repairs;
  Fusion           fusion    = {0};
  PetscBool        own, mapped;
  Vec              newB = b, newX = x;

  PetscFunctionBegin;
  if (repairs->scales && !transpose) {
    PetscCall(VecPointwiseMult(repairs->scaled, repairs->scales, b));
    newB = repairs->scaled;
  }
  if (!transpose) PetscCall(CycleGetFusion(cycle, &fusion));
  if (!fusion.native) PetscCall(CycleFinishSetUp(cycle));
  own = (PetscBool)(fusion.native && (hierarchy->level->bandTransfer || hierarchy->level->slicedTransfer));
  /* Those read and write the owner's numbering themselves, where they can. */
  mapped = (PetscBool)(own && (hierarchy->level->bandTransfer ? hierarchy->lines->mapped : hierarchy->lines->local));
  if (!mapped) PetscCall(LinesEnter(hierarchy->lines, newB, x, &newB, &newX));
  if (own) PetscCall(FusedApplyNative(cycle->mg, hierarchy, fusion.plainSweeps, newB, newX));
  else PetscCall(fusion.fused ? FusedApply(cycle->mg, hierarchy, newB, newX) : MGApply(cycle->mg, transpose, newB, newX));
  if (!mapped) PetscCall(LinesLeave(hierarchy->lines, x));
  if (repairs->scales && transpose) PetscCall(VecPointwiseMult(x, repairs->scales, x));
  PetscCall(CollectFailures(cycle, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
