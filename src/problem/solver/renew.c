#include "problem/solver/renew.h"
#include "core/sys/internals.h"

/* A type that keeps vectors through KSPReset(), and so must be made again; and the settings that can be read from it. */
typedef struct {
  KSPType type;
  PetscErrorCode (*getDirections)(KSP, PetscInt *);
  PetscErrorCode (*setDirections)(KSP, PetscInt);
  PetscErrorCode (*getTruncation)(KSP, KSPFCDTruncationType *);
  PetscErrorCode (*setTruncation)(KSP, KSPFCDTruncationType);
} Hoarder;

static const Hoarder hoarders[] = {
  {KSPFCG, KSPFCGGetMmax, KSPFCGSetMmax, KSPFCGGetTruncationType, KSPFCGSetTruncationType},
  {KSPPIPEFCG, KSPPIPEFCGGetMmax, KSPPIPEFCGSetMmax, KSPPIPEFCGGetTruncationType, KSPPIPEFCGSetTruncationType},
  {KSPPIPEGCR, KSPPIPEGCRGetMmax, KSPPIPEGCRSetMmax, KSPPIPEGCRGetTruncationType, KSPPIPEGCRSetTruncationType},
  {KSPLGMRES, KSPGMRESGetRestart, KSPGMRESSetRestart, NULL, NULL},
  {.type = KSPDGMRES},
  {.type = KSPLSQR},
  {.type = KSPTSIRM},
};

static PetscErrorCode Remake(KSP ksp, const Hoarder *hoarder)
{
  KSPFCDTruncationType truncation = KSP_FCD_TRUNC_TYPE_STANDARD;
  PetscInt             directions = 0;

  PetscFunctionBegin;
  if (hoarder->getDirections) PetscCall(hoarder->getDirections(ksp, &directions));
  if (hoarder->getTruncation) PetscCall(hoarder->getTruncation(ksp, &truncation));
  PetscCall(KSPResetKeepingViews(ksp)); /* some releases free the directions only here */
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetType(ksp, hoarder->type));
  PetscCall(KSPRereadTypeOptions(ksp));
  if (hoarder->setDirections) PetscCall(hoarder->setDirections(ksp, directions));
  if (hoarder->setTruncation) PetscCall(hoarder->setTruncation(ksp, truncation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPRenew(KSP ksp)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(hoarders); i++) {
    PetscBool hoards;

    PetscCall(PetscObjectTypeCompare((PetscObject)ksp, hoarders[i].type, &hoards));
    if (hoards) PetscCall(Remake(ksp, &hoarders[i]));
  }
  PetscCall(KSPResetKeepingViews(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
