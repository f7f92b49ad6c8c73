/* The nearest of many points in space, by a k-d tree. PETSc 3.18 has none. */
#pragma once
#include "core/sys/compat.h"

typedef struct {
  PetscReal x[3];
  PetscInt  number, split; /* split is the direction that separates the points before it from those after */
} TreePoint;

/* The direction in which a sample of the points spans the most of that direction's unit. */
int LongestDirection(PetscInt n, const TreePoint point[], const PetscReal unit[3]);
/* Reorders points so that along direction d none before the middle one is greater, and none after it smaller. */
void SelectMedian(PetscInt n, TreePoint point[], int d);

/* The middle point of a range is its root, and the halves are its subtrees. */
typedef struct {
  PetscInt   n;
  TreePoint *point;
} PointTree;

/* There are three coordinates for each point. */
PetscErrorCode PointTreeCreate(PetscInt n, const PetscReal x[], PointTree *tree);
void           PointTreeReset(PointTree *tree);

/* The nearest point but `except` whose squared distance is below `bound`, which becomes that distance; or -1. */
PetscInt PointTreeFind(const PointTree *tree, const PetscReal x[3], PetscInt except, PetscReal *bound);
