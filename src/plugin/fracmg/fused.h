/*
  The V-cycle of line Gauss-Seidel sweeps, run without PCMG. It takes no residual between sweeps, and on an extension or bands
  it does the grid transfers within them. It stands in for PCMG only while every setting is one for which the two are known to be
  equal.
*/
#pragma once
#include "plugin/coarsen/hierarchy.h"

typedef struct {
  PetscBool fused;
  char      obstacle[128]; /* if it is not: a sentence on the first setting that needs PCMG */
  PetscInt  plainSweeps;   /* n if it is, and every level has n forward sweeps down and n backward ones up; otherwise 0 */
  PetscBool selfContained; /* those sweeps are the matrices' own, so the cycle needs no smoother to be set up */
} Fusion;

/* Decides from the present state of an intact PCMG and its smoothers, and sends no message. */
PetscErrorCode FusedDecide(PC mg, const Hierarchy *hierarchy, Fusion *fusion);
/* As with PCApply(), a solver's failure sets mg's failed reason. */
PetscErrorCode FusedApply(PC mg, const Hierarchy *hierarchy, Vec b, Vec x);
/* The same for a self-contained cycle on bands. The vectors lie as the lines' map says. */
PetscErrorCode FusedApplyToBands(PC mg, const Hierarchy *hierarchy, PetscInt sweeps, Vec b, Vec x);

/* The coarsest solver runs just as it does in PCMG, so it may have any settings. */
PetscErrorCode FusedSolveCoarsest(PC mg, Vec b, Vec x);
