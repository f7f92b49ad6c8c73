/* The cell that holds a point. DMLocatePoints() knows neither masks, surfaces, nor the cell that closes a periodic box. */
#pragma once
#include "fem/nodes/corners.h"

typedef struct {
  PetscReal low[3], high[3];
} Bounds;

static inline PetscBool BoundsHold(const Bounds *b, const PetscReal x[3])
{
  return (PetscBool)(x[0] >= b->low[0] && x[0] <= b->high[0] && x[1] >= b->low[1] && x[1] <= b->high[1] && x[2] >= b->low[2] &&
                     x[2] <= b->high[2]);
}

/* A box around all points that may count as a cell's. A `curved` cell lies in a space of more dimensions. Returns its size. */
PetscReal CellBounds(const Corners *cell, PetscBool curved, Bounds *bounds);
/* Finds x's reference point, and returns how far it lies off the cell, or PETSC_MAX_REAL if that is too far. */
PetscReal CellLocate(const Corners *cell, PetscBool curved, const PetscReal x[3], PetscReal point[3]);
/* The function with values[stride * node] there. A node whose basis function vanishes at the point need not have one. */
PetscScalar CellValue(const Lagrange *l, const PetscReal point[3], const PetscInt nodes[], PetscInt stride,
                      const PetscScalar values[]);

/*
  The value of u at a point, if some rank has a cell that holds it. A point near a curve or a surface counts as the nearest
  on it.
*/
PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found);
