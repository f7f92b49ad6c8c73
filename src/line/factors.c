#include "line/factors.h"
#include "support/events.h"

static PetscErrorCode Ensure(Factors **handle)
{
  PetscFunctionBegin;
  if (*handle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(handle));
  (*handle)->users = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(Factors *factors)
{
  PetscFunctionBegin;
  PetscCall(SmootherDestroy(&factors->smoother));
  PetscCall(LinesDestroy(&factors->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsShare(Factors **source, Factors **handle)
{
  PetscFunctionBegin;
  PetscCall(Ensure(source));
  (*source)->users++;
  PetscCall(FactorsRelease(handle));
  *handle = *source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsRelease(Factors **handle)
{
  Factors *factors = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!factors || --factors->users > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Clear(factors));
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, LineRequest request, LineUse use, PetscBool singular, Factors *factors, PetscBool *failed)
{
  PetscBool rebuild, finite = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PCNeedsRebuild(pc, &factors->matrix, &rebuild));
  if (rebuild || !factors->smoother) {
    PetscCall(Clear(factors));
    PetscCall(LinesCreate(pc, request, use, &factors->lines));
    PetscCall(SmootherCreate(factors->lines, &factors->smoother));
  } else PetscCall(LinesUpdate(factors->lines, pc));
  if (use != USE_LEVEL) PetscCall(LinesAreFinite(factors->lines, &finite)); /* multigrid has checked its matrix */
  *failed = (PetscBool)!finite;
  PetscCall(PetscLogEventBegin(events.lineFactor, pc, 0, 0, 0));
  if (finite) PetscCall(SmootherFactor(factors->smoother, singular, failed));
  PetscCall(PetscLogEventEnd(events.lineFactor, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsSetUp(PC pc, PetscObjectState state, LineRequest request, LineUse use, PetscBool singular, Factors **handle,
                            PetscBool *failed)
{
  PetscObjectId  id;
  PetscErrorCode status;
  Mat            pmat;

  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(PetscObjectGetId((PetscObject)pmat, &id));
  if (*handle && (*handle)->smoother && (*handle)->users > 1) {
    if ((*handle)->matrix.id != id) PetscCall(FactorsRelease(handle));
    else if ((*handle)->state == state) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Ensure(handle));
  (*handle)->state = state;
  status           = Factor(pc, request, use, singular, *handle, failed);
  if (status || *failed) PetscCall(Clear(*handle));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
