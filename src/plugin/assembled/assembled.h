/* The hierarchy of an assembled matrix, and the stages that build it. */
#pragma once
#include "plugin/coarsen/coarsener.h"

/* choice.c: as for an extension. */
PetscErrorCode HierarchyBuildAssembled(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy);
PetscErrorCode HierarchyUpdateAssembled(PC pc, Hierarchy *hierarchy, PetscBool *stale);
/* Gives each level of bands or slices its P. */
PetscErrorCode HierarchyAssembleInterpolations(Hierarchy *hierarchy);

/* survey.c */
/* Means over the rows that couple to others. */
typedef struct {
  PetscReal unlike;    /* the share that are unlike those of an M-matrix */
  PetscReal forks;     /* the share that come before both their neighbours on a line */
  PetscReal cut;       /* the share whose line goes on to another rank */
  PetscReal asymmetry; /* the largest |a_ij - a_ji| / (|a_ij| + |a_ji|), which is about half the cell Peclet number */
} Survey;

PetscErrorCode SurveyMatrix(Mat A, PetscBool symmetric, Survey *survey);

/* aggregated.c: the levels of an M-matrix, once the hierarchy has its lines. */
PetscErrorCode AggregatedBuild(Mat A, const HierarchyOptions *options, PetscBool symmetric, Hierarchy *hierarchy);
PetscErrorCode AggregatedUpdate(Mat A, Hierarchy *hierarchy, PetscBool *stale);
PetscErrorCode AggregatedAssembleInterpolation(Level *level);

/* collapse.c */
/* What one pass over a matrix, line by line, gives. */
typedef struct {
  Mat       banded;    /* the matrix as bands, or NULL if the lines do not fit them */
  PetscBool singular;  /* a diagonal block of the bands is singular */
  Mat       B;         /* the collapsed matrix */
  PetscBool separable; /* weights that are constant along each line interpolate well */
} FinestLevel;

/*
  For lines of one size. Makes B, and fills in the bands if they are given. With `onlySeparable`, it makes neither unless the matrix
  is separable. Collective.
*/
PetscErrorCode FinestLevelRead(Lines *lines, Mat A, PetscBool allowSingular, PetscBool onlySeparable, FinestLevel *finest);

/* separable.c: the levels of any other matrix, likewise. */
typedef enum {
  COARSEN_GRID,    /* geometrically, across the lines */
  COARSEN_LINES,   /* algebraically, across the lines */
  COARSEN_ROWS,    /* by one of PETSc's algebraic multigrids, on the whole matrix */
  COARSEN_PAIRWISE /* by aggregated.c instead */
} CoarseningMethod;

/* The finest bands for the hierarchy's lines, which are yet to be written. */
PetscErrorCode SeparableCreateBands(Mat A, const HierarchyOptions *options, const Hierarchy *hierarchy, Mat *banded);
/* It frees the collapsed matrix as soon as it can. */
PetscErrorCode SeparableBuild(Mat A, const HierarchyOptions *options, CoarseningMethod method, MatNullSpace nearNull,
                              FinestLevel *finest, Hierarchy *hierarchy);
PetscErrorCode SeparableUpdate(PC pc, Mat A, Hierarchy *hierarchy, PetscBool *stale);
PetscErrorCode SeparableAssembleInterpolation(Level *level);
