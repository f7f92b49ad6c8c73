/* The stages that build the hierarchy of an assembled matrix. */
#pragma once
#include "plugin/coarsen/coarsener.h"

/* collapse.c */
/* What one pass over a matrix, line by line, gives. */
typedef struct {
  Mat       banded;    /* the matrix as bands, or NULL if the lines do not fit them */
  PetscBool singular;  /* a diagonal block of the bands is singular */
  Mat       B;         /* the collapsed matrix */
  PetscBool separable; /* weights that are constant along each line interpolate well */
} FinestLevel;

/* For lines of one size. Makes B, and fills in the bands if they are given. Collective. */
PetscErrorCode FinestLevelRead(Lines *lines, Mat A, PetscBool allowSingular, FinestLevel *finest);

/* weighted.c */
/* How strongly B couples each direction of its grid, and whether its couplings are smooth enough to coarsen geometrically. */
PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *smooth);

/* coarseoperator.c */
/*
  Zeroes P in A's Dirichlet rows, and in the columns that are left with no fine unknown, which become `unused`. With a coarsening,
  which may be NULL, only the fine unknown in a column's own place counts.
*/
PetscErrorCode MaskDirichlet(Mat A, const Coarsening *c, PetscInt lineSize, Mat P, Vec *unused);
/* P' A P, in which the unused unknowns, if any are given, become Dirichlet rows. If *coarse exists it takes the new values. */
PetscErrorCode CoarseOperatorForm(Mat A, Mat P, Vec unused, Mat *coarse);
/* Makes P' A P nonsingular where P's columns are zero or dependent, as when an aggregate has fewer rows than near-null vectors. */
PetscErrorCode CoarseOperatorRegularise(Mat coarse);
