/* What one pass over all the rows of a user's matrix shows, in a byte for each entry and two for each row. */
#pragma once
#include "core/sparse/rows.h"
#include <stdint.h>

/* A row's excess is its sum over its size, in quarters of an octave below 1; or one of these. */
enum {
  ROW_BALANCED = 200, /* the sum is rounding noise */
  ROW_FIXED,          /* it has only a diagonal entry */
  ROW_EMPTY           /* it has not even that */
};

typedef struct {
  uint8_t  *excess, *couplings; /* the second counts nonzeros off the diagonal, up to 255 */
  uint8_t  *sizes;              /* of the owned block's entries, and then of the ghost block's */
  PetscInt  nsizes;
  PetscInt  typical;   /* the most couplings that many rows have */
  PetscInt  nonfinite; /* the first row with NaN or Inf, or -1 */
  PetscBool anyEmpty;
  PetscBool mayFloat; /* otherwise every row is connected to one that is not balanced */
} RowStatistics;

/* Collective. */
PetscErrorCode RowStatisticsCreate(Mat A, RowStatistics *statistics);
void           RowStatisticsReset(RowStatistics *statistics);

/*
  Whether interpolations for the old values would not suit the new: the proportions have changed, other rows are fixed or empty, or
  entries have come or gone. The second digest is of A as it is now. Collective.
*/
PetscErrorCode RowStatisticsCompare(const RowStatistics *before, const RowStatistics *now, Mat A, PetscBool *moved);
