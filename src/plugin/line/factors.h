/* The factored lines of an assembled matrix. The smoothers before and after a coarse correction share one set. */
#pragma once
#include "core/sys/pc.h"
#include "plugin/line/lines.h"
#include "plugin/repair/repairs.h"

typedef struct {
  PetscInt         references;
  MatrixSignature  matrix;
  PetscObjectState state; /* of the values that were factored */
  Repairs          repairs;
  Lines           *lines;    /* NULL until a set-up succeeds, and after one fails */
  Smoother        *smoother; /* for all sweeps but D-ILU, which takes the next */
  Mat              sliced;
} LineFactors;

typedef struct {
  LineRequest lines;
  LineUse     use;
  PetscBool   incomplete; /* for the D-ILU sweep */
  PetscBool   singular;   /* lines are allowed */
} LineFactorsRequest;

/* Makes *handle another reference to *source, which is created if it is NULL. */
PetscErrorCode LineFactorsShare(LineFactors **source, LineFactors **handle);
/* Sets the handle to NULL. The last reference frees the factors. */
PetscErrorCode LineFactorsDestroy(LineFactors **handle);

/*
  Factors a PC's matrix in this state, unless a PC that shares the factors has done so. A PC with another matrix or sweep gets
  factors of its own. A singular line that is not allowed, or an entry that is not finite, sets `failed` on all ranks.
*/
PetscErrorCode LineFactorsSetUp(PC pc, PetscObjectState state, LineFactorsRequest request, LineFactors **handle, PetscBool *failed);
