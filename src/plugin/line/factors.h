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
  Lines           *lines; /* these two are NULL until a set-up succeeds, and after one fails */
  Smoother        *smoother;
} LineFactors;

/* Makes *handle another reference to *source, which is created if it is NULL. */
PetscErrorCode LineFactorsShare(LineFactors **source, LineFactors **handle);
/* Sets the handle to NULL. The last reference frees the factors. */
PetscErrorCode LineFactorsDestroy(LineFactors **handle);

/*
  Factors a PC's matrix in this state, unless a PC that shares the factors has done so. A PC with another matrix gets factors of
  its own. `singular` allows singular lines; otherwise one of those, or an entry that is not finite, sets `failed` on all ranks.
*/
PetscErrorCode LineFactorsSetUp(PC pc, PetscObjectState state, LineRequest request, LineUse use, PetscBool singular,
                                LineFactors **handle, PetscBool *failed);
