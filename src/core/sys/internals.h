/* The few things that PETSc's public interface does not offer. Only these, and the types that we add, use its private headers. */
#pragma once
#include "core/sys/compat.h"

/* Raises the object state of a matrix whose values have changed without PETSc's knowledge. */
PetscErrorCode NoteMatChange(Mat A);
/* That state. */
PetscErrorCode GetMatChanges(Mat A, PetscObjectState *state);

/* KSPReset(), but -ksp_view and its like stay in force, which older releases drop. */
PetscErrorCode ResetKeepingViews(KSP ksp);

/* The norm that was asked for, which may be KSP_NORM_DEFAULT. KSPGetNormType() fails if the type does not support it. */
KSPNormType RequestedNormType(KSP ksp);

/* Whether the present solve is by KSPSolveTranspose(). */
PetscBool SolvesTranspose(KSP ksp);

/*
  For a PC's step before a solve. KSPSetUp() copies the PC's failed reason before the PC can drop it, so that the failure of one
  solve would spoil the next.
*/
void ForgetOldFailure(KSP ksp);

/* Reads again the options of the KSP's type alone, if the KSP has read its options before. */
PetscErrorCode RereadTypeOptions(KSP ksp);

/* Makes these what KSPGetRhs() and KSPGetSolution() give. */
PetscErrorCode ShowSolveVectors(KSP ksp, Vec b, Vec x);
