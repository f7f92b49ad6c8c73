/*
  The set-up of PCLINE on an assembled matrix: repairs it, finds its lines and factors them. New values on the same pattern keep
  the lines, unless the couplings have changed too much.
*/
#include "plugin/line/factors.h"
#include "core/sys/events.h"
#include "mat/aggregated/aggregated.h"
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
  PetscCall(MatDestroy(&factors->sliced));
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

static PetscErrorCode SetUpLines(PC pc, Mat A, LineFactorsRequest request, LineFactors *factors)
{
  PetscFunctionBegin;
  if (!factors->lines) PetscCall(LinesCreate(pc, A, request.lines, request.use, &factors->lines));
  PetscCall(LinesTakeValues(factors->lines, A, (PetscBool)(request.use == USE_LEVEL || request.incomplete)));
  if (request.incomplete || factors->smoother) PetscFunctionReturn(PETSC_SUCCESS);
  if (factors->lines->found) PetscCall(LinesCutLoops(factors->lines));
  PetscCall(SmootherCreate(factors->lines, &factors->smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorIncomplete(LineFactors *factors, PetscBool *failed)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&factors->sliced));
  PetscCall(SlicedCreate(factors->lines->matrix, PETSC_FALSE, WidestInstructions(), &factors->sliced));
  PetscCall(SlicedFactor(factors->sliced, PETSC_FALSE, failed));
  PetscCall(MatDestroy(&factors->lines->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, LineFactorsRequest request, LineFactors *factors, PetscBool *failed)
{
  PetscBool      banded;
  PetscErrorCode status;
  Mat            pmat, A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(IsBanded(pmat, &banded));
  if (banded) PetscCall(Clear(factors)); /* its pattern follows its values */
  PetscCall(GetEntries(pc, request.use, factors, &A));
  *failed = (PetscBool)!A;
  if (*failed) PetscFunctionReturn(PETSC_SUCCESS);
  status = SetUpLines(pc, A, request, factors);
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscCall(PetscLogEventBegin(events.lineFactor, pc, 0, 0, 0));
  PetscCall(request.incomplete ? FactorIncomplete(factors, failed) : SmootherFactor(factors->smoother, request.singular, failed));
  PetscCall(PetscLogEventEnd(events.lineFactor, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineFactorsSetUp(PC pc, PetscObjectState state, LineFactorsRequest request, LineFactors **handle, PetscBool *failed)
{
  PetscObjectId  id;
  PetscErrorCode status;
  Mat            pmat;

  PetscFunctionBegin;
  *failed = PETSC_FALSE;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(PetscObjectGetId((PetscObject)pmat, &id));
  if (*handle && (*handle)->lines && (*handle)->references > 1) {
    if ((*handle)->matrix.id != id || ((*handle)->sliced != NULL) != request.incomplete) PetscCall(LineFactorsDestroy(handle));
    else if ((*handle)->state == state) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateIfAbsent(handle));
  (*handle)->state = state;
  status           = Factor(pc, request, *handle, failed);
  if (status || *failed) PetscCall(Clear(*handle));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
