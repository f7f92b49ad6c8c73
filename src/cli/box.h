/* The box that the options describe. */
#pragma once
#include "core/sys/compat.h"

/* A uniform grid. A periodic direction leaves out its repeated last layer of nodes. */
typedef struct {
  PetscInt  dim, cells[3];
  PetscReal lower[3], upper[3];
  PetscBool periodic[3];
} Box;

/* A DMDA needs a node for each rank in each direction. */
PetscBool BoxCanBeSplit(const Box *box, PetscInt size);
/* Refuses a box that cannot fit. */
PetscErrorCode BoxCreateDMDA(const Box *box, DM *da);
