/*
  The coarser versions of a base. They depend on neither s nor V, so they stay with it, and a new axis or potential finds
  them made.
*/
#pragma once
#include "plugin/coarsen/hierarchy.h"

typedef struct {
  PetscInt    n;
  Base       *base[MOST_LEVELS]; /* ever coarser, without the base itself */
  Mat         P[MOST_LEVELS];    /* from each to the one before */
  const char *method;            /* "geometric", or the name of an algebraic one */
  PCType      amg;               /* as it was asked for */
  PetscBool   geometric;
  PetscBool   borrowed; /* the interpolations are those of one of PETSc's algebraic multigrids */
} CoarseBases;

/* They last until the base is destroyed, or is asked for another kind. */
PetscErrorCode CoarseBasesGet(Base *base, PetscBool geometric, const HierarchyOptions *options, const CoarseBases **bases);
/* Whether the base has coarse ones that were made to hold the smooth modes of its K, as those that a user asks for may not. */
PetscErrorCode CoarseBasesSuit(const Base *base, PetscBool *suit);
