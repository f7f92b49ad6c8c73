/* The coarse levels of a pencil. They depend on neither s nor V, so the pencil caches them for every axis and potential. */
#pragma once
#include "plugin/coarsen/coarsener.h"

typedef struct {
  PetscInt        n;
  Pencil         *pencil[MAX_LEVELS]; /* ever coarser, without the pencil itself */
  Mat             P[MAX_LEVELS];      /* from each to the one before */
  CoarsenerReport report;
  /* The request that they answer: */
  PetscBool geometric;
  PCType    amg;
  PetscReal flopBudget;
} CoarsePencils;

/*
  They last until the pencil is destroyed, or is asked for other levels. The nodes of sliver cells are kept as coarse points if the
  coarsest level can then be factored in flopBudget flops a pole. Collective.
*/
PetscErrorCode CoarsePencilsGet(Pencil *pencil, PetscBool geometric, PetscReal flopBudget, const HierarchyOptions *options,
                                const CoarsePencils **pencils);
/* Whether the pencil has cached levels that are reliable in the sense of CoarsenerReport. */
PetscErrorCode CoarsePencilsAreReliable(const Pencil *pencil, PetscBool *reliable);
