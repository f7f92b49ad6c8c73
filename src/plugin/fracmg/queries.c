/* What KSPTRACECG and the solvers of a fractional problem ask of a PCFRACMG, such as its levels in the axis's modes. */
#include "plugin/fracmg/pcfracmgimpl.h"

PetscErrorCode MultigridGetPlainSweeps(PC pc, PetscInt *sweeps)
{
  const PC_FracMG *fracmg = MultigridData(pc);
  Fusion           fusion = {0};

  PetscFunctionBegin;
  if (fracmg) PetscCall(CycleGetFusion(&fracmg->cycle, &fusion));
  *sweeps = fracmg && fracmg->hierarchy.storage == STORAGE_SLICES ? 0 : fusion.plainSweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridFindObstacleToModes(PC pc, const char *obstacle[])
{
  const PC_FracMG *fracmg = MultigridData(pc);
  PetscInt         sweeps = 0;
  Mat              pmat   = NULL;
  const Modes     *modes  = NULL;
  ExtensionParts   parts;

  PetscFunctionBegin;
  PetscCall(MultigridGetPlainSweeps(pc, &sweeps));
  if (sweeps) PetscCall(PCGetOperators(pc, NULL, &pmat));
  *obstacle = NULL;
  if (!fracmg) *obstacle = "the PC is not PCFRACMG";
  else if (!sweeps) *obstacle = "the cycle is not the plain fused one";
  else if (fracmg->hierarchy.level->A != pmat) *obstacle = "the PC was made for another matrix";
  else if (!HierarchyIsExtension(&fracmg->hierarchy)) *obstacle = "the matrix is not an extension";
  else if (fracmg->hierarchy.n == 1) *obstacle = "there is only one level";
  else if (!fracmg->hierarchy.level->transfer) *obstacle = "the axis is coarsened";
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetModes(pmat, &modes));
  if (!modes) *obstacle = "the axis is too long or too strongly graded for modes";
  PetscCall(ExtensionGetParts(pmat, &parts));
  if (ModalLosesAccuracy(&parts)) *obstacle = "the spectrum is too wide for modes that a potential couples";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateModal(const Hierarchy *hierarchy, PetscBool floats, Modal **modal)
{
  Mat            A[MAX_LEVELS];
  Transfer      *transfer[MAX_LEVELS];
  PetscErrorCode status;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->n; l++) {
    A[l]        = HierarchyLevel(hierarchy, l)->A;
    transfer[l] = HierarchyLevel(hierarchy, l)->transfer;
  }
  PetscCall(ModalDestroy(modal));
  status = ModalCreate(hierarchy->n, A, transfer, floats, modal);
  if (status) PetscCall(ModalDestroy(modal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridGetModal(PC pc, PetscBool stalled, Modal **modal, PetscBool *floats)
{
  PC_FracMG     *fracmg   = MultigridData(pc);
  Cycle         *cycle    = &fracmg->cycle;
  const MGLevel  coarsest = MGGetLevel(cycle->mg, 0);
  PetscInt       sweeps   = 0;
  ExtensionParts parts;

  PetscFunctionBegin;
  if (stalled) cycle->stalled = PETSC_TRUE;
  PetscCall(MultigridGetPlainSweeps(pc, &sweeps));
  PetscCall(ExtensionGetParts(fracmg->hierarchy.level->A, &parts));
  if (fracmg->options.precision == PC_FRACMG_PRECISION_DOUBLE) cycle->whyDouble = "that was asked for";
  else if (cycle->stalled) cycle->whyDouble = "CG stalled in float";
  else PetscCall(ModalFindObstacleToFloats(fracmg->hierarchy.level->A, &cycle->whyDouble));
  *floats = (PetscBool)!cycle->whyDouble;
  if (!cycle->modal || !ModalHasFormat(cycle->modal, *floats, (PetscBool)(parts.V != NULL))) {
    PetscCall(PetscInfo(cycle->mg, "The modes are in %s, because %s\n", *floats ? "float" : "double",
                        *floats ? "that is accurate enough" : cycle->whyDouble));
    PetscCall(CreateModal(&fracmg->hierarchy, *floats, &cycle->modal));
  }
  PetscCall(ModalSetUp(cycle->modal, sweeps, (CoarseSolve){FusedSolveCoarsest, cycle->mg, coarsest.b, coarsest.x}));
  *modal = cycle->modal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridMayFactor(PC pc, PetscBool *may)
{
  const PC_FracMG *fracmg = MultigridData(pc);
  Mat              pmat;

  PetscFunctionBegin;
  *may = PETSC_FALSE;
  if (!fracmg || !fracmg->hierarchy.n || !fracmg->hierarchy.complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(HierarchyMayFactor(pmat, &fracmg->options, may));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridFollow(PC pc, PC leader)
{
  const PC_FracMG *leading = MultigridData(leader);
  HierarchyOptions options = MultigridData(pc)->options;

  PetscFunctionBegin;
  options.owner = leader;
  if (leading) {
    options.precision = leading->options.precision;
    options.kind      = leading->options.kind;
    options.amg       = leading->options.amg;
  }
  PetscCall(PCFracMGSetOptions_FracMG(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}
