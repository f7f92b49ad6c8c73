#include "core/sys/internals.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

PetscErrorCode NoteMatChange(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetMatChanges(Mat A, PetscObjectState *state)
{
  return PetscObjectStateGet((PetscObject)A, state);
}

PetscErrorCode ResetKeepingViews(KSP ksp)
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

KSPNormType RequestedNormType(KSP ksp)
{
  return ksp->normtype_set;
}

void ForgetOldFailure(KSP ksp)
{
  if (ksp->reason == KSP_DIVERGED_PC_FAILED && !ksp->pc->failedreason) ksp->reason = KSP_CONVERGED_ITERATING;
}

PetscErrorCode RereadTypeOptions(KSP ksp)
{
  PetscFunctionBegin;
  if (!ksp->setfromoptionscalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscObjectOptionsBegin((PetscObject)ksp);
  PetscTryTypeMethod(ksp, setfromoptions, PetscOptionsObject);
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShowSolveVectors(KSP ksp, Vec b, Vec x)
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

PetscBool SolvesTranspose(KSP ksp)
{
  return ksp->transpose_solve;
}
