/* The public setters and getters of PCFRACMG. */
#include "plugin/fracmg/options.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include <petsc/private/petscimpl.h> /* PetscTryMethod() and the checks of arguments */

static PetscErrorCode GetOptions(PC pc, HierarchyOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, PC_FRACMG_GET_OPTIONS, (PC, HierarchyOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A setter changes one of the present options. On a PC of another type, these two do nothing. */
static PetscErrorCode TryGetOptions(PC pc, HierarchyOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *options = (HierarchyOptions){0};
  PetscTryMethod(pc, PC_FRACMG_GET_OPTIONS, (PC, HierarchyOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySetOptions(PC pc, const HierarchyOptions *options)
{
  PetscFunctionBegin;
  PetscTryMethod(pc, PC_FRACMG_SET_OPTIONS, (PC, const HierarchyOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetCoarsening(PC pc, PCFracMGCoarsening coarsening)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, coarsening, 2);
  PetscCheck((unsigned)coarsening <= PC_FRACMG_COARSEN_FULL, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCFracMGCoarsening", (int)coarsening);
  options.full = (PetscBool)(coarsening == PC_FRACMG_COARSEN_FULL);
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetCoarsening(PC pc, PCFracMGCoarsening *coarsening)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *coarsening = options.full ? PC_FRACMG_COARSEN_FULL : PC_FRACMG_COARSEN_SEMI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetSmoother(PC pc, PCFracMGSmoother smoother)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, smoother, 2);
  PetscCheck((unsigned)smoother <= PC_FRACMG_SMOOTHER_POINT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCFracMGSmoother", (int)smoother);
  options.point = (PetscBool)(smoother == PC_FRACMG_SMOOTHER_POINT);
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetSmoother(PC pc, PCFracMGSmoother *smoother)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *smoother = options.point ? PC_FRACMG_SMOOTHER_POINT : PC_FRACMG_SMOOTHER_LINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetHierarchy(PC pc, PCFracMGHierarchy hierarchy)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, hierarchy, 2);
  PetscCheck((unsigned)hierarchy <= PC_FRACMG_HIERARCHY_ALGEBRAIC, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCFracMGHierarchy", (int)hierarchy);
  options.kind = hierarchy;
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetHierarchy(PC pc, PCFracMGHierarchy *hierarchy)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *hierarchy = options.kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetLineAxis(PC pc, PCLineAxis axis)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, axis, 2);
  PetscCall(LineRequestSetAxis(pc, &options.request, axis));
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetLineAxis(PC pc, PCLineAxis *axis)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *axis = options.request.axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetLineSize(PC pc, PetscInt size)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, size, 2);
  PetscCall(LineRequestSetSize(pc, &options.request, size));
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetLineSize(PC pc, PetscInt *size)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *size = options.request.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetAMGType(PC pc, PCType type)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscCall(HierarchyOptionsSetAMG(pc, &options, type));
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetAMGType(PC pc, PCType *type)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *type = HierarchyOptionsGetAMG(&options);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetLevels(PC pc, PetscInt levels)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, levels, 2);
  PetscCheck(levels >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of levels is %" PetscInt_FMT "; give at least 1, or 0 for all", levels);
  options.levels = levels;
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetLevels(PC pc, PetscInt *levels)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *levels = options.levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetPrecision(PC pc, PCFracMGPrecision precision)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscCheck((unsigned)precision <= PC_FRACMG_PRECISION_DOUBLE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCFracMGPrecision", (int)precision);
  options.precision = precision;
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetPrecision(PC pc, PCFracMGPrecision *precision)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *precision = options.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetMG(PC pc, PC *mg)
{
  PC_FracMG *fracmg;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  fracmg = MultigridData(pc);
  PetscCheck(fracmg && fracmg->cycle.mg, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "The PC must be a PCFRACMG that has been set up, without failure, since its options last changed");
  PetscCall(CycleComplete(&fracmg->cycle));
  *mg = fracmg->cycle.mg;
  PetscFunctionReturn(PETSC_SUCCESS);
}
