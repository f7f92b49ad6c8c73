/* The public setters and getters of PCLINE. */
#include "plugin/line/pcline.h"
#include <petsc/private/petscimpl.h> /* PetscTryMethod() and the checks of arguments */

static PetscErrorCode GetOptions(PC pc, LineOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, PC_LINE_GET_OPTIONS, (PC, LineOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A setter changes one of the present options. On a PC of another type, these two do nothing. */
static PetscErrorCode TryGetOptions(PC pc, LineOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *options = (LineOptions){0};
  PetscTryMethod(pc, PC_LINE_GET_OPTIONS, (PC, LineOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySetOptions(PC pc, const LineOptions *options)
{
  PetscFunctionBegin;
  PetscTryMethod(pc, PC_LINE_SET_OPTIONS, (PC, const LineOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, sweep, 2);
  PetscCheck((unsigned)sweep <= PC_LINE_SWEEP_JACOBI, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCLineSweep", (int)sweep);
  options.sweep = sweep;
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *sweep = options.sweep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetAxis(PC pc, PCLineAxis axis)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, axis, 2);
  PetscCall(LineRequestSetAxis(pc, &options.request, axis));
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetAxis(PC pc, PCLineAxis *axis)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *axis = options.request.axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetSize(PC pc, PetscInt size)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, size, 2);
  PetscCall(LineRequestSetSize(pc, &options.request, size));
  PetscCall(TrySetOptions(pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetSize(PC pc, PetscInt *size)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *size = options.request.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}
