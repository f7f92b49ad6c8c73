/* The cell of a whole mesh that holds a point, by a tree of bounding boxes. */
#pragma once
#include "fem/field/locate.h"
#include "fem/nodes/places.h"

typedef struct {
  Bounds   own, all; /* of its cell, and of its subtree's */
  PetscInt cell;
} Branch;

/* The middle branch of a range is its root, and the halves are its subtrees. It starts as {0}. */
typedef struct {
  const CellList *geometry;
  Branch         *branch;
} CellTree;

PetscErrorCode CellTreeCreate(const CellList *geometry, CellTree *tree);
void           CellTreeReset(CellTree *tree);

/* Gives the reference point too. The guess may be -1, and so is the result if no cell is near enough. */
PetscInt CellTreeFind(const CellTree *tree, const PetscReal x[3], PetscInt guess, PetscReal point[3]);
