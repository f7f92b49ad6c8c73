/*
  Which nodes of a pencil stay on the next level, from K alone. Each rank makes Ruge and Stüben's first pass over its own nodes, and
  independent sets settle the rest: the HMIS of De Sterck, Yang and Heys (2006).
*/
#pragma once
#include "mat/pencil/pencil.h"

/* What becomes of a node. */
enum {
  SPLIT_COARSE    = 0,  /* it stays; in the end such nodes are numbered from here */
  SPLIT_FINE      = -1, /* it depends on a coarse one */
  SPLIT_DISTANT   = -2, /* it depends on a fine one, and none depends on it */
  SPLIT_ISOLATED  = -3, /* it depends on none, so smoothing is enough for it */
  SPLIT_UNDECIDED = -4
};

/* Both arrays are by slot: the owned nodes, and then the ghosts. */
typedef struct {
  PetscReal *threshold; /* node i depends on j if -K_ij is above it */
  PetscInt  *fate;      /* the global number of a coarse node, or one of the above */
  PetscInt   ncoarse;   /* among the owned nodes */
} Splitting;

PetscErrorCode SplittingCreate(const Pencil *pencil, Splitting *splitting);
void           SplittingReset(Splitting *splitting);
