/* Where a function is discontinuous inside a box's cells. A discontinuity aligned with the grid can then become a grid line. */
#pragma once
#include "fem/assembly/subcells.h"

/* The brackets in a box's cells that remain to be bisected. It starts as {0}. */
typedef struct {
  PetscInt n;
  Bracket *bracket;
} Discontinuities;

/* Brackets two lines of the i-th subcell along each rough direction. They agree if the discontinuity is aligned with the grid. */
PetscErrorCode DiscontinuitiesBracket(Discontinuities *jumps, const SubcellBatch *batch, PetscInt i, const Subcell *subcell,
                                      Range found[3]);
/*
  Bisects all brackets and empties the list. Each one's `found` is widened to include the last point with the lower value, or the
  higher; it becomes unbounded if the function was only steep.
*/
void DiscontinuitiesLocate(Discontinuities *jumps, SubcellBatch *batch, PetscBool higher);
