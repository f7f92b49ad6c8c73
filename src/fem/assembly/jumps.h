/* Where a function jumps inside a box's cells, to the last bit. A jump along the grid can then become a cut. */
#pragma once
#include "fem/assembly/patches.h"

/* Two points on a line along d, with the jump between them. */
typedef struct {
  int       d;
  PetscReal x[3], end[2], value[2], size; /* the size is the values' first difference */
  Range    *found;
} Bracket;

static inline PetscReal BracketMiddle(const Bracket *b)
{
  return (b->end[0] + b->end[1]) / 2;
}

/* Brackets the steepest step on a line of the i-th patch. x has `dim` coordinates, of any kind, for each point of that patch. */
Bracket BracketLine(const Survey *survey, PetscInt i, int d, PetscInt line, PetscInt dim, const PetscReal x[]);
/* Given the value at the middle, that replaces the end whose value is nearer. */
void BracketNarrow(Bracket *b, PetscReal middle);

/* It starts as {0}. */
typedef struct {
  PetscInt n;
  Bracket *bracket;
} Jumps;

/* For the i-th patch of the last survey, takes two lines along each rough direction. They agree if the jump lies along the grid. */
PetscErrorCode JumpsBracket(Jumps *jumps, const Survey *survey, PetscInt i, const Patch *patch, Range found[3]);
/*
  Widens each range by the last point with the lower value, or the higher; or without bound, if it was no jump. Empties the
  list.
*/
void JumpsLocate(Jumps *jumps, Survey *survey, PetscBool higher);
