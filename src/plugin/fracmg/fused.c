/*
  The multigrid cycle, run without PCMG. It approximates x = A^-1 b, and on each level but the coarsest it takes two steps:

    descend:   smooth, and make P' (b - A x) the coarser level's b;
    ascend:    add P times the coarser level's x to x, and smooth again.

  PCMG makes a pass over memory for each residual, transfer and sweep, and KSPRICHARDSON forms a residual before every sweep. Here
  a matrix of ours does a whole step within its sweeps. One loop serves all the ways in which a level's vectors are stored. A
  descent starts from x = 0, except on a W-cycle's second visit, which only sliced levels make.
*/
#include "core/sys/events.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/pcline.h"

typedef struct {
  PC               mg;
  const Hierarchy *hierarchy;
  Vec              b, x;   /* of the finest level */
  PetscInt         sweeps; /* for bands and slices */
  Modal           *modal;  /* for modes, in place of all the others */
} FusedCycle;

typedef struct {
  PetscErrorCode (*descend)(const FusedCycle *cycle, PetscInt l, PetscBool fromZero);
  PetscErrorCode (*solveCoarsest)(const FusedCycle *cycle);
  PetscErrorCode (*ascend)(const FusedCycle *cycle, PetscInt l);
} FusedOps;

/* From level l down to the coarsest. Notes how often each level is yet to visit the next. An event ends even after an error. */
static PetscErrorCode Descend(FusedOps ops, const FusedCycle *cycle, PetscInt l, PetscBool fromZero, PetscInt visits[])
{
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.descend, 0, 0, 0, 0));
  for (; l > 0 && !status; l--, fromZero = PETSC_TRUE) {
    visits[l] = cycle->mg ? MGGetLevel(cycle->mg, l).visits : 1;
    status    = ops.descend(cycle, l, fromZero);
  }
  PetscCall(PetscLogEventEnd(events.descend, 0, 0, 0, 0));
  PetscFunctionReturn(status);
}

/* Each ascent stops below the first level that has a visit left. */
static PetscErrorCode RunCycle(FusedOps ops, PetscInt nlevels, const FusedCycle *cycle)
{
  PetscInt       visits[MAX_LEVELS], l = nlevels;
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  do {
    PetscCall(Descend(ops, cycle, l - 1, (PetscBool)(l == nlevels), visits));
    PetscCall(ops.solveCoarsest(cycle));
    PetscCall(PetscLogEventBegin(events.ascend, 0, 0, 0, 0));
    for (l = 1; l < nlevels && !status && !--visits[l]; l++) status = ops.ascend(cycle, l);
    PetscCall(PetscLogEventEnd(events.ascend, 0, 0, 0, 0));
    PetscCall(status);
  } while (l < nlevels);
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

/* In PCMG's Vecs, for any matrix. */

static MGLevel GetLevel(const FusedCycle *cycle, PetscInt l)
{
  MGLevel level = MGGetLevel(cycle->mg, l);

  if (l < cycle->hierarchy->n - 1) return level;
  level.b = cycle->b;
  level.x = cycle->x;
  return level;
}

/* Gives a transfer only if the level is an extension that can fuse it, which needs forward sweeps down and backward ones up. */
static PetscErrorCode GetSweeps(const FusedCycle *cycle, PetscInt l, SmootherSweeps *down, SmootherSweeps *up, Transfer **transfer)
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

static PetscErrorCode Descend_Vecs(const FusedCycle *cycle, PetscInt l, PetscBool fromZero)
{
  const MGLevel  level = GetLevel(cycle, l), coarse = GetLevel(cycle, l - 1);
  SmootherSweeps down, up;
  Transfer      *transfer;

  PetscFunctionBegin;
  PetscCall(GetSweeps(cycle, l, &down, &up, &transfer));
  if (transfer) PetscFunctionReturn(ExtensionDescend(level.A, transfer, down.count, level.b, level.x, coarse.b));
  PetscCall(Smooth(cycle->mg, down, fromZero, level.b, level.x));
  PetscCall(MatResidual(level.A, level.b, level.x, level.r));
  PetscCall(MatMultTranspose(level.P, level.r, coarse.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve_Vecs(const FusedCycle *cycle)
{
  const MGLevel level = GetLevel(cycle, 0);

  return FusedSolveCoarsest(cycle->mg, level.b, level.x);
}

static PetscErrorCode Ascend_Vecs(const FusedCycle *cycle, PetscInt l)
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

PetscErrorCode FusedApply(PC mg, const Hierarchy *hierarchy, Vec b, Vec x)
{
  return RunCycle((FusedOps){Descend_Vecs, Solve_Vecs, Ascend_Vecs}, hierarchy->n, &(FusedCycle){mg, hierarchy, b, x, 0, NULL});
}

/* In the padded lines of banded matrices. Only the finest level has a map, and reads or writes a Vec. */

static const LineMap *GetMap(const FusedCycle *cycle, PetscInt l)
{
  return l == cycle->hierarchy->n - 1 ? &cycle->hierarchy->lines->map : NULL;
}

static PetscErrorCode Descend_Banded(const FusedCycle *cycle, PetscInt l, PetscBool fromZero)
{
  return BandedDescend(HierarchyLevel(cycle->hierarchy, l)->bandTransfer, cycle->sweeps, GetMap(cycle, l), cycle->b);
}

static PetscErrorCode Solve_Banded(const FusedCycle *cycle)
{
  const BandedTransfer *transfer = HierarchyLevel(cycle->hierarchy, 1)->bandTransfer;

  PetscFunctionBegin;
  PetscCall(BandedGetCoarseRhs(transfer, GetLevel(cycle, 0).b));
  PetscCall(Solve_Vecs(cycle));
  PetscCall(BandedSetCoarseSolution(transfer, GetLevel(cycle, 0).x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend_Banded(const FusedCycle *cycle, PetscInt l)
{
  return BandedAscend(HierarchyLevel(cycle->hierarchy, l)->bandTransfer, cycle->sweeps, GetMap(cycle, l), cycle->x);
}

/* In the slots of sliced matrices, and likewise. */

static SlicedVisit GetVisit(const FusedCycle *cycle, PetscInt l)
{
  const PetscBool finest = (PetscBool)(l == cycle->hierarchy->n - 1);

  return (SlicedVisit){cycle->sweeps, HierarchyLevel(cycle->hierarchy, l)->weight, finest ? cycle->b : NULL,
                       finest ? cycle->x : NULL};
}

static PetscErrorCode Descend_Sliced(const FusedCycle *cycle, PetscInt l, PetscBool fromZero)
{
  return SlicedDescend(HierarchyLevel(cycle->hierarchy, l)->slicedTransfer, GetVisit(cycle, l), fromZero);
}

static PetscErrorCode Solve_Sliced(const FusedCycle *cycle)
{
  const SlicedTransfer *transfer = HierarchyLevel(cycle->hierarchy, 1)->slicedTransfer;

  PetscFunctionBegin;
  PetscCall(SlicedGetCoarseRhs(transfer, GetLevel(cycle, 0).b));
  PetscCall(Solve_Vecs(cycle));
  PetscCall(SlicedSetCoarseSolution(transfer, GetLevel(cycle, 0).x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend_Sliced(const FusedCycle *cycle, PetscInt l)
{
  return SlicedAscend(HierarchyLevel(cycle->hierarchy, l)->slicedTransfer, GetVisit(cycle, l));
}

PetscErrorCode FusedApplyNative(PC mg, const Hierarchy *hierarchy, PetscInt sweeps, Vec b, Vec x)
{
  const FusedOps bands = {Descend_Banded, Solve_Banded, Ascend_Banded}, slices = {Descend_Sliced, Solve_Sliced, Ascend_Sliced};

  return RunCycle(hierarchy->storage == STORAGE_BANDS ? bands : slices, hierarchy->n,
                  &(FusedCycle){mg, hierarchy, b, x, sweeps, NULL});
}

/* In an extension's modes. */

static PetscErrorCode Descend_Modal(const FusedCycle *cycle, PetscInt l, PetscBool fromZero)
{
  return ModalDescend(cycle->modal, l);
}

static PetscErrorCode Solve_Modal(const FusedCycle *cycle)
{
  return ModalSolveCoarsest(cycle->modal);
}

static PetscErrorCode Ascend_Modal(const FusedCycle *cycle, PetscInt l)
{
  return ModalAscend(cycle->modal, l);
}

PetscErrorCode FusedApplyModal(Modal *modal)
{
  return RunCycle((FusedOps){Descend_Modal, Solve_Modal, Ascend_Modal}, ModalCountLevels(modal), &(FusedCycle){.modal = modal});
}
