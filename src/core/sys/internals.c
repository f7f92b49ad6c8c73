#include "core/sys/internals.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

PetscErrorCode MatNoteChange(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetChanges(Mat A, PetscObjectState *state)
{
  return PetscObjectStateGet((PetscObject)A, state);
}

PetscErrorCode KSPResetKeepingViews(KSP ksp)
{
  char  kept[offsetof(struct _p_KSP, format) - offsetof(struct _p_KSP, view)]; /* the flags and the viewers */
  char *views = (char *)ksp + offsetof(struct _p_KSP, view);

  PetscFunctionBegin;
  memcpy(kept, views, sizeof(kept));
  memset(views, 0, sizeof(kept));
  PetscCall(KSPReset(ksp));
  memcpy(views, kept, sizeof(kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

KSPNormType KSPRequestedNorm(KSP ksp)
{
  return ksp->normtype_set;
}

void KSPForgetOldFailure(KSP ksp)
{
  if (ksp->reason == KSP_DIVERGED_PC_FAILED && !ksp->pc->failedreason) ksp->reason = KSP_CONVERGED_ITERATING;
}

PetscErrorCode KSPRereadTypeOptions(KSP ksp)
{
  PetscFunctionBegin;
  if (!ksp->setfromoptionscalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscObjectOptionsBegin((PetscObject)ksp);
  PetscTryTypeMethod(ksp, setfromoptions, PetscOptionsObject);
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPShowVectors(KSP ksp, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)b));
  PetscCall(PetscObjectReference((PetscObject)x));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  ksp->vec_rhs = b;
  ksp->vec_sol = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool KSPSolvesTranspose(KSP ksp)
{
  return ksp->transpose_solve;
}
