/*
  Statistics from one pass over a user's matrix, in a byte for each entry and two for each row. They show what needs repair, and
  later whether new values still suit the hierarchy that was built for the old.
*/
#pragma once
#include "core/sparse/rows.h"
#include <stdint.h>

/* A row's excess is -4 log2(|Σ a_j| / Σ |a_j|), which is in quarter octaves; or one of these. */
enum {
  ROW_ZERO_SUM = 200, /* see RowSumIsZero() */
  ROW_FIXED,          /* it has only a diagonal entry */
  ROW_EMPTY           /* it has no nonzero */
};

typedef struct {
  uint8_t  *excess, *couplings; /* the second counts nonzeros off the diagonal, up to 255 */
  uint8_t  *sizes;              /* 4 log2 |a| modulo 256, for the owned block's entries and then the ghost block's */
  PetscInt  nsizes;
  PetscInt  coupled;   /* the rows with any couplings, on all ranks */
  PetscInt  typical;   /* the largest number of couplings that a tenth of the coupled rows reach */
  PetscInt  nonfinite; /* the first row with NaN or Inf, or -1 */
  PetscBool anyEmpty;
  PetscBool symmetric;     /* to six digits. Rounding may rarely make it false */
  PetscBool exceedsFloats; /* some couplings are too large or too small for them */
  PetscBool mayFloat;      /* if false, no component floats */
} RowStatistics;

/* Unless they are `lasting`, they are held in scratch memory. Collective. */
PetscErrorCode RowStatisticsCreate(Mat A, PetscBool lasting, RowStatistics *statistics);
void           RowStatisticsReset(RowStatistics *statistics);

/*
  Whether interpolations for the old values would not suit the new: the ratios of couplings have changed, other rows are fixed or
  empty, or entries have come or gone. `now` holds the statistics of A. Collective.
*/
PetscErrorCode RowStatisticsCompare(const RowStatistics *before, const RowStatistics *now, Mat A, PetscBool *moved);
