/* What a row of a matrix on a grid says about the grid's directions. */
#pragma once
#include "grid/grid.h"
#include "sparse/rows.h"

/* A row's couplings towards the low and the high side of each direction of a grid, positive where they oppose the diagonal. */
typedef struct {
  PetscReal side[3][2];
  PetscReal excess; /* the row's sum */
  PetscInt  reach;  /* the largest offset of a nonzero entry */
} Couplings;

Couplings CouplingsOfRow(const Grid *grid, PetscInt dof, const Rows *rows, PetscInt i);

/* The logarithm of each direction's strength relative to the strongest. Returns false if the row has no couplings. */
PetscBool CouplingsLevels(const Couplings *couplings, PetscReal level[3]);

/* Row j of a sample of at most `size` from n rows. Multiples of the golden ratio fall in step with no grid. */
static inline PetscInt SampleRow(PetscInt n, PetscInt size, PetscInt j)
{
  return n <= size ? j : (PetscInt)(fmod(0.6180339887498949 * (PetscReal)j, 1) * (PetscReal)n);
}
