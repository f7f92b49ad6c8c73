/*
  The coarser versions of a pencil. They depend on neither s nor V, so they stay with it, and a new axis or potential finds
  them made.
*/
#pragma once
#include "plugin/coarsen/hierarchy.h"

typedef struct {
  PetscInt    n;
  Pencil     *pencil[MAX_LEVELS]; /* ever coarser, without the pencil itself */
  Mat         P[MAX_LEVELS];      /* from each to the one before */
  const char *method;             /* "geometric", or the name of an algebraic one */
  PCType      amg;                /* as it was asked for */
  PetscBool   geometric;
  PetscReal   flopBudget;
  PetscInt    nslivers;   /* the nodes of sliver cells that every level keeps */
  PetscBool   overBudget; /* there are such nodes, but keeping them would exceed the budget */
  PetscBool   borrowed;   /* the interpolations are those of one of PETSc's algebraic multigrids */
} CoarsePencils;

/*
  They last until the pencil is destroyed, or is asked for other levels. The nodes of sliver cells are kept as coarse points if the
  coarsest level can then be factored in flopBudget flops a pole.
*/
PetscErrorCode CoarsePencilsGet(Pencil *pencil, PetscBool geometric, PetscReal flopBudget, const HierarchyOptions *options,
                                const CoarsePencils **pencils);
/* Whether the pencil has coarse ones that were made to hold the smooth modes of its K, as those that a user asks for may not. */
PetscErrorCode CoarsePencilsSuit(const Pencil *pencil, PetscBool *suit);
