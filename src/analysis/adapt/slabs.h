/* Refines a box by whole slabs, which are its layers of cells across one direction, so that it stays a tensor product. */
#pragma once
#include "analysis/adapt/indicators.h"
#include "mesh/box/cuts.h"

typedef struct {
  PetscReal goal; /* for the error */
  PetscReal rate; /* the least order of convergence, in its width, of the error in a slab at a side */
} SlabTarget;

/* The cuts of a box whose error should come near the goal. Gives whether there are any new ones. */
PetscErrorCode SlabsRefine(const Indicators *indicators, SlabTarget aim, Cuts *cuts, PetscBool *finer);
