/* What KSPTRACECG and the solvers of a fractional problem ask of a PCFRACMG. */
#include "plugin/fracmg/pcfracmgimpl.h"

PetscErrorCode MultigridGetPlainSweeps(PC pc, PetscInt *sweeps)
{
  const PC_FracMG *fracmg = MultigridData(pc);
  Fusion           fusion = {0};

  PetscFunctionBegin;
  if (fracmg) PetscCall(CycleGetFusion(&fracmg->cycle, &fusion));
  *sweeps = fusion.plainSweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridFindObstacleToModes(PC pc, const char *obstacle[])
{
  const PC_FracMG *fracmg = MultigridData(pc);
  PetscInt         sweeps = 0;
  Mat              pmat   = NULL;

  PetscFunctionBegin;
  PetscCall(MultigridGetPlainSweeps(pc, &sweeps));
  if (sweeps) PetscCall(PCGetOperators(pc, NULL, &pmat));
  if (!fracmg) *obstacle = "the PC is not PCFRACMG";
  else if (!sweeps) *obstacle = "the cycle is not the plain fused one";
  else if (fracmg->hierarchy.level->A != pmat) *obstacle = "the PC was made for another matrix";
  else PetscCall(ModalCycleFindObstacle(&fracmg->hierarchy, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridGetModal(PC pc, PetscBool stalled, Modal **modal, PetscBool *floats)
{
  PC_FracMG  *fracmg     = MultigridData(pc);
  ModalCycle *modalCycle = &fracmg->cycle.modalCycle;
  PetscInt    sweeps     = 0;

  PetscFunctionBegin;
  if (stalled) modalCycle->stalled = PETSC_TRUE;
  PetscCall(MultigridGetPlainSweeps(pc, &sweeps));
  PetscCall(ModalCycleSetUp(modalCycle, &fracmg->hierarchy, fracmg->cycle.mg, sweeps, fracmg->options.precision));
  *modal  = modalCycle->modal;
  *floats = (PetscBool)!modalCycle->whyDouble;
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
