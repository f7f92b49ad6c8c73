/*
  What PETSc's public interface does not offer, with the reason for each. Apart from the one file that implements each of our
  types, only internals.c includes PETSc's private headers. tests/c/test_internals.c checks each use against the public setters.
*/
#pragma once
#include "core/sys/compat.h"

/* The object state of a matrix, and its increase for a shell whose values have changed. Both calls are private to PETSc. */
PetscErrorCode GetMatState(Mat A, PetscObjectState *state);
PetscErrorCode IncreaseMatState(Mat A);

/* With a debugging PETSc, checks that pc is a PC and that all its ranks pass the same value. The macros for that are private. */
PetscErrorCode CheckCollectiveArgument(PC pc, PetscInt value);

/* KSP */

/* KSPReset(), but -ksp_view and the like stay in force. Releases before 3.21 drop them. */
PetscErrorCode ResetKeepingViews(KSP ksp);
/* Reads the options of the KSP's type again, if it has read any. KSPSetFromOptions() would override later setters too. */
PetscErrorCode RereadTypeOptions(KSP ksp);
/* The norm that was asked for, which may be KSP_NORM_DEFAULT. KSPGetNormType() fails if the type does not support it. */
KSPNormType RequestedNormType(KSP ksp);
/* Whether the present solve is by KSPSolveTranspose(), which PCPreSolve() is not told. */
PetscBool SolvesTranspose(KSP ksp);
/* Sets what KSPGetRhs() and KSPGetSolution() return, which otherwise only a solve does. */
PetscErrorCode SetSolveVectors(KSP ksp, Vec b, Vec x);
/*
  Whether the KSP works for another linear solver, as a smoother, on a block or to estimate eigenvalues, so that its right-hand
  side is not the user's. PETSc 3.18 does not record the nesting, but shows it by indenting.
*/
PetscBool IsInnerSolver(KSP ksp);
/* For PCPreSolve(). KSPSetUp() copies the PC's failed reason before the PC can clear it, so one failure would stop two solves. */
void ClearStaleFailure(KSP ksp);
/* For PCPreSolve() too, which calls the function of PCSetPreSolve() only if the PC's type has no such method. */
PetscErrorCode CallUserPreSolve(PC pc, KSP ksp);
/* Whether a monitor or a viewer may read the right-hand side, the solution or the residual. None of them has a getter. */
PetscBool MonitorsReadVectors(KSP ksp);

/*
  Gives NULL if the KSP only repeats x += B (b - A x) a fixed number of times, unobserved, and otherwise says what else it does.
  With `needsGuess` it must start from the given x. Most of these settings have no getter.
*/
PetscErrorCode RichardsonFindObstacle(KSP ksp, PetscBool needsGuess, const char *obstacle[]);

/* PCMG */

/* A level, of which the user may have replaced any part. A and the vectors have no getter, and PCMGGetSmootherUp() creates one. */
typedef struct {
  KSP      down, up; /* one solver on level 0 */
  Mat      A;        /* for residuals */
  Mat      P, R;     /* from and to the next coarser level */
  Vec      b, x, r;  /* the finest level has only r */
  PetscInt visits;   /* to the next coarser level */
} MGLevel;

MGLevel MGGetLevel(PC mg, PetscInt l);

/* The solvers in one list: the coarsest, and then the down and up smoothers of levels 1, 2, ... */
KSP MGGetSolver(PC mg, PetscInt i);

static inline PetscInt MGCountSolvers(PetscInt nlevels)
{
  return 2 * nlevels - 1;
}

static inline PetscInt MGLevelOfSolver(PetscInt i)
{
  return (i + 1) / 2;
}

/* Whether mg is still a PCMG of n levels that has not been reset since its set-up, which no getter tells. */
PetscErrorCode MGIsIntact(PC mg, PetscInt n, PetscBool *intact);
/* NULL if mg runs one V- or W-cycle with the default residuals, and otherwise what else it does. Only its PCMGType has a getter. */
const char *MGFindObstacle(PC mg);

/*
  Both read PCMG's own options; MGReadOptions() does so in the caller's options section, for -help. PCSetFromOptions() would also
  read -pc_type and -pc_mg_levels, which under the same prefix are meant for the PC that owns mg.
*/
PetscErrorCode MGSetFromOptions(PC mg);
PetscErrorCode MGReadOptions(PC mg, OptionItems PetscOptionsObject);

/* PCApply() or its transpose, guarded against two crashes in PETSc. After an error, mg can still be destroyed. */
PetscErrorCode MGApply(PC mg, PetscBool transpose, Vec b, Vec x);
