/* Registers the log events, and the class of the FracMG object. */
#include "core/sys/events.h"

Events       events;
PetscClassId problemClassId;

PetscErrorCode EventsRegister(void)
{
  PetscFunctionBegin;
  PetscCall(PetscClassIdRegister("FracMG", &problemClassId));
  PetscCall(PetscLogEventRegister("FracMGAssemble", problemClassId, &events.assemble));
  PetscCall(PetscLogEventRegister("FracMGSpectrum", problemClassId, &events.spectrum));
  PetscCall(PetscLogEventRegister("FracMGHierarchy", PC_CLASSID, &events.hierarchy));
  PetscCall(PetscLogEventRegister("FracMGDescend", PC_CLASSID, &events.descend));
  PetscCall(PetscLogEventRegister("FracMGAscend", PC_CLASSID, &events.ascend));
  PetscCall(PetscLogEventRegister("PCLineFactor", PC_CLASSID, &events.lineFactor));
  PetscCall(PetscLogEventRegister("PCLineSweep", PC_CLASSID, &events.lineSweep));
  PetscCall(MatInitializePackage()); /* registering a name that exists returns PETSc's event */
  PetscCall(PetscLogEventRegister("PCApply", PC_CLASSID, &events.precondition));
  PetscCall(PetscLogEventRegister("MatMult", MAT_CLASSID, &events.multiply));
  PetscFunctionReturn(PETSC_SUCCESS);
}
