/* A bounding volume hierarchy over cells, which lists those that may contain a point. */
#pragma once
#include "mesh/element/element.h"

/* How far off a curve or a surface a point may lie, relative to the cell's size: the smooth one bulges out of its polygons. */
#define MAX_HEIGHT 0.3

typedef struct {
  PetscInt  n;
  PetscBool embedded; /* they lie in a space of more dimensions */
  void (*get)(const void *ctx, PetscInt c, Corners *cell);
  const void *ctx;
} CellSource;

/* It starts as {0}. */
typedef struct {
  PetscInt         n, nturns;
  struct TreeNode *node;
  struct Axes     *axes; /* those of space, and then each turn's */
} CellTree;

PetscErrorCode CellTreeSetUp(CellSource cells, CellTree *tree);
void           CellTreeReset(CellTree *tree);

/* Tries a cell, and returns the distance of the point from the nearest so far, or PETSC_MAX_REAL. */
typedef PetscReal CellTrial(PetscInt c, void *ctx);

/* Tries every cell that may be nearer to x than `least`, and than all that it has tried. */
void CellTreeSearch(const CellTree *tree, const PetscReal x[3], PetscReal least, CellTrial *trial, void *ctx);
