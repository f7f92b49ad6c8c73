/*
  The cell that contains a point, and the point's reference coordinates in it. DMLocatePoints() knows neither masks, surfaces, nor
  the cell that closes a periodic box.
*/
#pragma once
#include "fem/field/tree.h"
#include "fem/nodes/nodes.h"

/* It searches either this rank's cells of Ω, or a whole mesh or box. It starts with only one of the two set, and borrows that. */
typedef struct {
  const Mesh     *mesh;
  const CellList *list;
  CellTree        tree;
  PetscInt        scans; /* through all cells, at most, for want of the tree */
} Locator;

/* It starts as {0}. The cell that was found last is tried first for the next point. */
typedef struct {
  PetscReal       distance; /* from the cell, or PETSC_MAX_REAL if none is near enough */
  PetscReal       x[3];     /* the point, or beyond a period its image */
  PetscReal       point[3]; /* in the reference cell */
  const Lagrange *lagrange;
  const Lattice  *box; /* a whole one, on which the cell has indices in place of a number and corners */
  PetscInt        index[3], cell;
  Corners         corners;
} Location;

/* Builds the tree. LocatorPrepare(), which is called before each of an unknown number of points, waits until that would pay. */
PetscErrorCode LocatorSetUp(Locator *locator);
PetscErrorCode LocatorPrepare(Locator *locator);
void           LocatorReset(Locator *locator);

/* A point near a curve or a surface counts as the nearest on it, and one beyond a period as its image. */
void LocatorFind(const Locator *locator, const PetscReal x[], Location *location);
