/* What one pass over all the rows of a user's matrix shows, in a byte for each entry and two for each row. */
#pragma once
#include "sparse/rows.h"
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
} Survey;

/* Collective. */
PetscErrorCode SurveyCreate(Mat A, Survey *survey);
void           SurveyReset(Survey *survey);

/* How the values on one pattern have changed, in rising order. */
typedef enum {
  CHANGE_SLIGHT,
  CHANGE_PROPORTIONS, /* interpolations for the old values would not suit the new */
  CHANGE_ROWS         /* other rows are fixed or empty, or entries have come or gone */
} Change;

/* The second survey is of A as it is now. Collective. */
PetscErrorCode SurveyCompare(const Survey *before, const Survey *now, Mat A, Change *change);
