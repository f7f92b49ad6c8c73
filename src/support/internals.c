#include "support/internals.h"
#include <petsc/private/kspimpl.h>

PetscErrorCode MatNoteChange(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
