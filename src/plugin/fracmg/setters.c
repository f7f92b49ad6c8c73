/* The public setters and getters of PCFRACMG. */
#include "plugin/fracmg/pcfracmgimpl.h"

static PetscErrorCode GetOptions(PC pc, HierarchyOptions *options)
{
  PetscErrorCode (*get)(PC, HierarchyOptions *);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_FRACMG_GET_OPTIONS, &get));
  PetscCheck(get, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP, "Cannot locate function %s in object: the PC is not a PCFRACMG",
             PC_FRACMG_GET_OPTIONS);
  PetscCall(get(pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A setter changes one option between these two calls. As PETSc's setters do, it leaves a PC of another type alone. */
static PetscErrorCode BeginSet(PC pc, PetscInt value, HierarchyOptions *options)
{
  PetscErrorCode (*get)(PC, HierarchyOptions *);

  PetscFunctionBegin;
  PetscCall(CheckCollectiveArgument(pc, value));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_FRACMG_GET_OPTIONS, &get));
  *options = (HierarchyOptions){0};
  if (get) PetscCall(get(pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndSet(PC pc, const HierarchyOptions *options)
{
  PetscErrorCode (*set)(PC, const HierarchyOptions *);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_FRACMG_SET_OPTIONS, &set));
  if (set) PetscCall(set(pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSetEnum(PC pc, int value, int last, const char type[], HierarchyOptions *options)
{
  PetscFunctionBegin;
  PetscCall(BeginSet(pc, value, options));
  PetscCheck(value >= 0 && value <= last, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a %s", value,
             type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetCoarsening(PC pc, PCFracMGCoarsening coarsening)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(BeginSetEnum(pc, (int)coarsening, PC_FRACMG_COARSEN_FULL, "PCFracMGCoarsening", &options));
  options.full = (PetscBool)(coarsening == PC_FRACMG_COARSEN_FULL);
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSetEnum(pc, (int)smoother, PC_FRACMG_SMOOTHER_POINT, "PCFracMGSmoother", &options));
  options.point = (PetscBool)(smoother == PC_FRACMG_SMOOTHER_POINT);
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSetEnum(pc, (int)hierarchy, PC_FRACMG_HIERARCHY_ALGEBRAIC, "PCFracMGHierarchy", &options));
  options.kind = hierarchy;
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSet(pc, (PetscInt)axis, &options));
  PetscCall(LineRequestSetAxis(pc, &options.request, axis));
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSet(pc, size, &options));
  PetscCall(LineRequestSetSize(pc, &options.request, size));
  PetscCall(EndSet(pc, &options));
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

PetscErrorCode PCFracMGSetLines(PC pc, IS labels)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(BeginSet(pc, 0, &options));
  PetscCall(LineRequestSetLabels(pc, &options.request, labels));
  PetscCall(EndSet(pc, &options));
  PetscCall(ISDestroy(&options.request.labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetAMGType(PC pc, PCType type)
{
  HierarchyOptions options;

  PetscFunctionBegin;
  PetscCall(BeginSet(pc, 0, &options));
  PetscCall(HierarchyOptionsSetAMG(pc, &options, type));
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSet(pc, levels, &options));
  PetscCheck(levels >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of levels is %" PetscInt_FMT "; give at least 1, or 0 for all", levels);
  options.levels = levels;
  PetscCall(EndSet(pc, &options));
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
  PetscCall(BeginSetEnum(pc, (int)precision, PC_FRACMG_PRECISION_DOUBLE, "PCFracMGPrecision", &options));
  options.precision = precision;
  PetscCall(EndSet(pc, &options));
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
