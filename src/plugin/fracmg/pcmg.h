/* What PCMG and its smoothers know, but have no function to tell. Only this file reads their private structures. */
#pragma once
#include "core/sys/compat.h"

/* A level as it is now. Its user may have replaced any part. */
typedef struct {
  KSP down, up; /* one solver on level 0 */
  Mat A;        /* for residuals */
  Mat P, R;     /* from and to the level below */
  Vec b, x, r;  /* the finest level has only r */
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

/* Whether mg is still a PCMG of n levels that has not been reset since it was set up. */
PetscErrorCode MGIsIntact(PC mg, PetscInt n, PetscBool *intact);

/* Reads PCMG's own options, except for the number of levels; or only lists them for -help. */
PetscErrorCode MGSetFromOptions(PC mg);
PetscErrorCode MGShowOptions(PC mg, OptionItems PetscOptionsObject);

/* PCApply() or its transpose. After an error, mg can still be destroyed. */
PetscErrorCode MGApply(PC mg, PetscBool transpose, Vec b, Vec x);

/*
  These give NULL if a solver is plain, and otherwise a phrase for what it does besides. A plain PCMG runs one V-cycle with the
  usual residuals. A plain smoother repeats x += B (b - A x) a fixed number of times, and nobody watches it.
*/
const char    *MGFindExtra(PC mg);
PetscErrorCode SmootherFindExtra(KSP ksp, PetscBool needsGuess, const char *extra[]);
