/*
  The cell that contains a point, and the point's reference coordinates in it. DMLocatePoints() knows neither masks, surfaces, nor
  the cell that closes a periodic box.
*/
#pragma once
#include "fem/nodes/nodes.h"

/* It searches either this rank's cells of Ω, as {.mesh = mesh}, or a whole mesh or box, after LocatorSetUp(). */
typedef struct {
  const Mesh      *mesh;
  const CellList  *list;
  struct TreeNode *tree;
} Locator;

/* It starts as {0}. The cell that was found last is tried first for the next point. */
typedef struct {
  PetscReal       distance; /* from the cell, or PETSC_MAX_REAL if none is near enough */
  PetscReal       point[3]; /* in the reference cell */
  const Lagrange *lagrange;
  const Lattice  *box; /* a whole one, on which the cell has indices in place of a number and corners */
  PetscInt        index[3], cell;
  Corners         corners;
} Location;

/* It borrows the list. */
PetscErrorCode LocatorSetUp(const CellList *list, Locator *locator);
void           LocatorReset(Locator *locator);

/* A point near a curve or a surface counts as the nearest on it. */
void LocatorFind(const Locator *locator, const PetscReal x[], Location *location);
