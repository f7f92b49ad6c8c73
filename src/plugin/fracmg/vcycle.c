/*
  The V-cycle, run without PCMG. It approximates x = A^-1 b, and on each level but the coarsest it takes two steps:

    descend:   smooth from x = 0, and make P' (b - A x) the coarser level's b;
    ascend:    add P times the coarser level's x to x, and smooth again.

  PCMG makes a pass over memory for each residual, transfer and sweep, and KSPRICHARDSON forms a residual before every sweep. Here
  a matrix of ours does a whole step within its sweeps. One loop serves the three ways in which a level's vectors are stored.
*/
#include "core/sys/events.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/pcline.h"

typedef struct {
  PC               mg;
  const Hierarchy *hierarchy;
  Vec              b, x;   /* of the finest level */
  PetscInt         sweeps; /* for banded matrices */
  Modal           *modal;  /* for modes, in place of all the others */
} VCycle;

typedef struct {
  PetscErrorCode (*descend)(const VCycle *cycle, PetscInt l);
  PetscErrorCode (*solveCoarsest)(const VCycle *cycle);
  PetscErrorCode (*ascend)(const VCycle *cycle, PetscInt l);
} VCycleOps;

/* An event is ended even after an error, since the caller may go on. */
static PetscErrorCode RunVCycle(VCycleOps ops, PetscInt nlevels, const VCycle *cycle)
{
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.descend, 0, 0, 0, 0));
  for (PetscInt l = nlevels - 1; l > 0 && !status; l--) status = ops.descend(cycle, l);
  PetscCall(PetscLogEventEnd(events.descend, 0, 0, 0, 0));
  PetscCall(status);
  PetscCall(ops.solveCoarsest(cycle));
  PetscCall(PetscLogEventBegin(events.ascend, 0, 0, 0, 0));
  for (PetscInt l = 1; l < nlevels && !status; l++) status = ops.ascend(cycle, l);
  PetscCall(PetscLogEventEnd(events.ascend, 0, 0, 0, 0));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VCycleSolveCoarsest(PC mg, Vec b, Vec x)
{
  KSP ksp = MGGetLevel(mg, 0).down;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPCheckSolve(ksp, mg, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In PCMG's Vecs, for any matrix. */

static MGLevel GetLevel(const VCycle *cycle, PetscInt l)
{
  MGLevel level = MGGetLevel(cycle->mg, l);

  if (l < cycle->hierarchy->n - 1) return level;
  level.b = cycle->b;
  level.x = cycle->x;
  return level;
}

/* Gives a transfer only if the level is an extension that can fuse it, which needs forward sweeps down and backward ones up. */
static PetscErrorCode GetSweeps(const VCycle *cycle, PetscInt l, SmootherSweeps *down, SmootherSweeps *up, Transfer **transfer)
{
  PetscFunctionBegin;
  PetscCall(SmootherGetSweeps(MGGetLevel(cycle->mg, l).down, down));
  PetscCall(SmootherGetSweeps(MGGetLevel(cycle->mg, l).up, up));
  *transfer = HierarchyLevel(cycle->hierarchy, l)->transfer;
  if (down->sweep != PC_LINE_SWEEP_FORWARD || up->sweep != PC_LINE_SWEEP_BACKWARD) *transfer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(PC mg, SmootherSweeps sweeps, PetscBool fromZero, Vec b, Vec x)
{
  PCFailedReason reason;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < sweeps.count; i++)
    PetscCall(fromZero && i == 0 ? PCApply(sweeps.pc, b, x) : LineSmootherImprove(sweeps.pc, b, x));
  PetscCall(PCGetLocalFailedReason(sweeps.pc, &reason));
  if (reason) PetscCall(PCSetFailedReason(mg, PC_SUBPC_ERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend_Vecs(const VCycle *cycle, PetscInt l)
{
  const MGLevel  level = GetLevel(cycle, l), coarse = GetLevel(cycle, l - 1);
  SmootherSweeps down, up;
  Transfer      *transfer;

  PetscFunctionBegin;
  PetscCall(GetSweeps(cycle, l, &down, &up, &transfer));
  if (transfer) PetscFunctionReturn(ExtensionDescend(level.A, transfer, down.count, level.b, level.x, coarse.b));
  PetscCall(Smooth(cycle->mg, down, PETSC_TRUE, level.b, level.x));
  PetscCall(MatResidual(level.A, level.b, level.x, level.r));
  PetscCall(MatMultTranspose(level.P, level.r, coarse.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve_Vecs(const VCycle *cycle)
{
  const MGLevel level = GetLevel(cycle, 0);

  return VCycleSolveCoarsest(cycle->mg, level.b, level.x);
}

static PetscErrorCode Ascend_Vecs(const VCycle *cycle, PetscInt l)
{
  const MGLevel  level = GetLevel(cycle, l), coarse = GetLevel(cycle, l - 1);
  SmootherSweeps down, up;
  Transfer      *transfer;

  PetscFunctionBegin;
  PetscCall(GetSweeps(cycle, l, &down, &up, &transfer));
  if (transfer) PetscFunctionReturn(ExtensionAscend(level.A, transfer, up.count, level.b, level.x, coarse.x));
  PetscCall(MatMultAdd(level.P, coarse.x, level.x, level.x));
  PetscCall(Smooth(cycle->mg, up, PETSC_FALSE, level.b, level.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VCycleApply(PC mg, const Hierarchy *hierarchy, Vec b, Vec x)
{
  return RunVCycle((VCycleOps){Descend_Vecs, Solve_Vecs, Ascend_Vecs}, hierarchy->n, &(VCycle){mg, hierarchy, b, x, 0, NULL});
}

/* In the padded lines of banded matrices. Only the finest level has a map, and reads or writes a Vec. */

static const LineMap *GetMap(const VCycle *cycle, PetscInt l)
{
  return l == cycle->hierarchy->n - 1 ? &cycle->hierarchy->lines->map : NULL;
}

static PetscErrorCode Descend_Banded(const VCycle *cycle, PetscInt l)
{
  return BandedDescend(HierarchyLevel(cycle->hierarchy, l)->bandTransfer, cycle->sweeps, GetMap(cycle, l), cycle->b);
}

static PetscErrorCode Solve_Banded(const VCycle *cycle)
{
  const BandedTransfer *transfer = HierarchyLevel(cycle->hierarchy, 1)->bandTransfer;

  PetscFunctionBegin;
  PetscCall(BandedGetCoarseRhs(transfer, GetLevel(cycle, 0).b));
  PetscCall(Solve_Vecs(cycle));
  PetscCall(BandedSetCoarseSolution(transfer, GetLevel(cycle, 0).x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend_Banded(const VCycle *cycle, PetscInt l)
{
  return BandedAscend(HierarchyLevel(cycle->hierarchy, l)->bandTransfer, cycle->sweeps, GetMap(cycle, l), cycle->x);
}

PetscErrorCode VCycleApplyBanded(PC mg, const Hierarchy *hierarchy, PetscInt sweeps, Vec b, Vec x)
{
  return RunVCycle((VCycleOps){Descend_Banded, Solve_Banded, Ascend_Banded}, hierarchy->n,
                   &(VCycle){mg, hierarchy, b, x, sweeps, NULL});
}

/* In an extension's modes. */

static PetscErrorCode Descend_Modal(const VCycle *cycle, PetscInt l)
{
  return ModalDescend(cycle->modal, l);
}

static PetscErrorCode Solve_Modal(const VCycle *cycle)
{
  return ModalSolveCoarsest(cycle->modal);
}

static PetscErrorCode Ascend_Modal(const VCycle *cycle, PetscInt l)
{
  return ModalAscend(cycle->modal, l);
}

PetscErrorCode VCycleApplyModal(Modal *modal)
{
  return RunVCycle((VCycleOps){Descend_Modal, Solve_Modal, Ascend_Modal}, ModalCountLevels(modal), &(VCycle){.modal = modal});
}
