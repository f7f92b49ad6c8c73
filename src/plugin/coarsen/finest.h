/* The finest level of an assembled matrix: its entries in the order of the lines, as bands or as compressed rows. */
#pragma once
#include "plugin/coarsen/hierarchy.h"

/* What reading a matrix along its lines gives. */
typedef struct {
  Mat       banded;   /* the bands, or NULL if the lines do not fit them */
  PetscBool singular; /* one of their lines is */
  Mat       B;        /* the collapsed matrix */
  PetscBool separable;
} Reading;

/* For lines of one size. Makes B, and fills in the bands if they are given. Collective. */
PetscErrorCode ReadLines(Lines *lines, Mat A, PetscBool allowSingular, Reading *reading);

/* The PC's near-null space, or NULL if it has none but the constants. */
PetscErrorCode GetUsersModes(PC pc, MatNullSpace *modes);
/* Gives the lines' own matrix their block size, and those modes in its numbering. */
PetscErrorCode DescribeUnknowns(Lines *lines, MatNullSpace modes);
