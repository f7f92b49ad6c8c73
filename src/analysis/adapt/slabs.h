/* Refines a box by whole slabs, which are its layers of cells across one direction, so that it stays a tensor product. */
#pragma once
#include "analysis/adapt/indicators.h"
#include "mesh/box/cuts.h"

typedef struct {
  PetscReal goal; /* for the error */
  PetscReal rate; /* the power of its width at which the error in a slab at a side falls, at least */
} Aim;

/* The cuts of a box whose error should come near the goal. Gives whether there are any new ones. */
PetscErrorCode SlabsRefine(const Indicators *indicators, Aim aim, Cuts *cuts, PetscBool *finer);
