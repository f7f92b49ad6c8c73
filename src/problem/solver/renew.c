/* Readies a KSP for another problem, and keeps what the user has set on it. */
#include "core/sys/internals.h"
#include "problem/solver/krylov.h"

/* A type that keeps vectors through KSPReset(), and so must be made again; and the settings that can be read from it. */
typedef struct {
  KSPType type;
  PetscErrorCode (*getDirections)(KSP, PetscInt *);
  PetscErrorCode (*setDirections)(KSP, PetscInt);
  PetscErrorCode (*getTruncation)(KSP, KSPFCDTruncationType *);
  PetscErrorCode (*setTruncation)(KSP, KSPFCDTruncationType);
} NonresettableKSP;

static const NonresettableKSP nonresettableTypes[] = {
  {KSPFCG, KSPFCGGetMmax, KSPFCGSetMmax, KSPFCGGetTruncationType, KSPFCGSetTruncationType},
  {KSPPIPEFCG, KSPPIPEFCGGetMmax, KSPPIPEFCGSetMmax, KSPPIPEFCGGetTruncationType, KSPPIPEFCGSetTruncationType},
  {KSPPIPEGCR, KSPPIPEGCRGetMmax, KSPPIPEGCRSetMmax, KSPPIPEGCRGetTruncationType, KSPPIPEGCRSetTruncationType},
  {KSPLGMRES, KSPGMRESGetRestart, KSPGMRESSetRestart, NULL, NULL},
  {.type = KSPDGMRES},
  {.type = KSPLSQR},
  {.type = KSPTSIRM},
};

static PetscErrorCode Remake(KSP ksp, const NonresettableKSP *nonresettable)
{
  KSPFCDTruncationType truncation = KSP_FCD_TRUNC_TYPE_STANDARD;
  PetscInt             directions = 0;

  PetscFunctionBegin;
  if (nonresettable->getDirections) PetscCall(nonresettable->getDirections(ksp, &directions));
  if (nonresettable->getTruncation) PetscCall(nonresettable->getTruncation(ksp, &truncation));
  PetscCall(ResetKeepingViews(ksp)); /* some releases free the directions only here */
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetType(ksp, nonresettable->type));
  PetscCall(RereadTypeOptions(ksp));
  if (nonresettable->setDirections) PetscCall(nonresettable->setDirections(ksp, directions));
  if (nonresettable->setTruncation) PetscCall(nonresettable->setTruncation(ksp, truncation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RenewKSP(KSP ksp)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(nonresettableTypes); i++) {
    PetscBool isNonresettable;

    PetscCall(PetscObjectTypeCompare((PetscObject)ksp, nonresettableTypes[i].type, &isNonresettable));
    if (isNonresettable) PetscCall(Remake(ksp, &nonresettableTypes[i]));
  }
  PetscCall(ResetKeepingViews(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
