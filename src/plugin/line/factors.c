/*
  The set-up of PCLINE on an assembled matrix: repairs it, finds its lines and factors them. New values on the same pattern keep
  the lines, unless the couplings have changed too much.
*/
#include "plugin/line/factors.h"
#include "core/sys/events.h"
#include "mat/banded/banded.h"

static PetscErrorCode CreateIfAbsent(LineFactors **handle)
{
  PetscFunctionBegin;
  if (*handle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(handle));
  (*handle)->references = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(LineFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(SmootherDestroy(&factors->smoother));
  PetscCall(LinesDestroy(&factors->lines));
  PetscCall(RepairsReset(&factors->repairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineFactorsShare(LineFactors **source, LineFactors **handle)
{
  PetscFunctionBegin;
  PetscCall(CreateIfAbsent(source));
  (*source)->references++;
  PetscCall(LineFactorsDestroy(handle));
  *handle = *source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineFactorsDestroy(LineFactors **handle)
{
  LineFactors *factors = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!factors || --factors->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Clear(factors));
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multigrid has checked and repaired its own matrices. Gives NULL for one that is not finite. */
static PetscErrorCode GetEntries(PC pc, LineUse use, LineFactors *factors, Mat *A)
{
  PetscBool rebuild;

  PetscFunctionBegin;
  PetscCall(NeedsRebuild(pc, &factors->matrix, &rebuild));
  if (rebuild) PetscCall(Clear(factors));
  if (use == USE_LEVEL) PetscFunctionReturn(GetPCEntries(pc, A));
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_SMOOTHING, &factors->repairs, A));
  if (!*A || !factors->repairs.moved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(A));
  PetscCall(Clear(factors));
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_SMOOTHING, &factors->repairs, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLines(PC pc, Mat A, LineRequest request, LineUse use, LineFactors *factors)
{
  PetscFunctionBegin;
  if (!factors->lines) PetscCall(LinesCreate(pc, A, request, use, &factors->lines));
  PetscCall(LinesTakeValues(factors->lines, A, (PetscBool)(use == USE_LEVEL)));
  if (!factors->smoother) PetscCall(SmootherCreate(factors->lines, &factors->smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, LineRequest request, LineUse use, PetscBool singular, LineFactors *factors, PetscBool *failed)
{
  PetscBool      banded;
  PetscErrorCode status;
  Mat            pmat, A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(IsBanded(pmat, &banded));
  if (banded) PetscCall(Clear(factors)); /* its pattern follows its values */
  PetscCall(GetEntries(pc, use, factors, &A));
  *failed = (PetscBool)!A;
  if (*failed) PetscFunctionReturn(PETSC_SUCCESS);
  status = SetUpLines(pc, A, request, use, factors);
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscCall(PetscLogEventBegin(events.lineFactor, pc, 0, 0, 0));
  PetscCall(SmootherFactor(factors->smoother, singular, failed));
  PetscCall(PetscLogEventEnd(events.lineFactor, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineFactorsSetUp(PC pc, PetscObjectState state, LineRequest request, LineUse use, PetscBool singular,
                                LineFactors **handle, PetscBool *failed)
{
  PetscObjectId  id;
  PetscErrorCode status;
  Mat            pmat;

  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(PetscObjectGetId((PetscObject)pmat, &id));
  if (*handle && (*handle)->smoother && (*handle)->references > 1) {
    if ((*handle)->matrix.id != id) PetscCall(LineFactorsDestroy(handle));
    else if ((*handle)->state == state) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateIfAbsent(handle));
  (*handle)->state = state;
  status           = Factor(pc, request, use, singular, *handle, failed);
  if (status || *failed) PetscCall(Clear(*handle));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
