/* The strength of a matrix's couplings along each direction of its grid. */
#pragma once
#include "core/grid/grid.h"
#include "core/sparse/rows.h"
#include "core/sys/sys.h"

/*
  A row's off-diagonal entries, summed towards the low and the high side of each direction. Signs are such that those of an
  M-matrix are positive.
*/
typedef struct {
  PetscReal side[3][2];
  PetscReal excess; /* the row's sum */
  PetscReal far;    /* its couplings beyond the stencil's reach, which are left out of the sides */
} Couplings;

enum {
  RUN_LENGTH = 128
};

/* A run of rows with the same stencil offsets, as neighbours along x mostly have, and their couplings. */
typedef struct {
  PetscInt  n;
  PetscReal side[3][2][RUN_LENGTH], excess[RUN_LENGTH], far[RUN_LENGTH], diagonal[RUN_LENGTH];
} CouplingsRun;

/*
  Reads the longest run from local row i on, taking every dof-th row. Its couplings are minus the entries, whatever the sign of
  the diagonal.
*/
void CouplingsOfRun(const Grid *grid, PetscInt dof, PetscInt reach, const Rows *rows, PetscInt i, CouplingsRun *run);

/* Row i of a matrix with one row per node. The rows are asked for in order, with a cursor that starts as {0}. */
typedef struct {
  PetscInt     first;
  CouplingsRun run;
} CouplingsCursor;

Couplings CouplingsOfRow(const Grid *grid, PetscInt reach, const Rows *rows, PetscInt i, CouplingsCursor *cursor);

/* From the larger side of each direction, the logarithm of its strength relative to the strongest. Returns false if all are 0. */
static inline PetscBool CouplingsLevels(PetscReal side[3][2], PetscReal level[3])
{
  const int32_t rounding = 43 * OCTAVE; /* 1e-13; a coupling so far below the strongest may be only its rounding error */
  int32_t       bits[3], strongest = 0;

  for (int d = 0; d < 3; d++) {
    bits[d]   = PetscMax(LeadingBits(side[d][0]), LeadingBits(side[d][1]));
    strongest = PetscMax(strongest, bits[d]);
  }
  for (int d = 0; d < 3; d++) level[d] = M_LN2 / OCTAVE * PetscMax(bits[d] - strongest, -rounding);
  return (PetscBool)(strongest > 0);
}
