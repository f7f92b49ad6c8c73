/* The factored lines of an assembled matrix. The smoothers before and after a coarse correction share one set. */
#pragma once
#include "core/sys/pc.h"
#include "plugin/line/lines.h"
#include "plugin/line/smoother.h"
#include "plugin/repair/repairs.h"

typedef struct {
  PetscInt         users;
  MatrixMark       matrix;
  PetscObjectState state; /* of the values that were factored */
  Repairs          repairs;
  Lines           *lines; /* these two are NULL until a set-up succeeds, and after one fails */
  Smoother        *smoother;
} LineFactors;

/* Makes *handle another user of *source, which may still be NULL. */
PetscErrorCode FactorsShare(LineFactors **source, LineFactors **handle);
/* Sets the handle to NULL. The last user frees the factors. */
PetscErrorCode FactorsRelease(LineFactors **handle);

/*
  Factors a PC's matrix in this state, unless another user has. A user with another matrix gets factors of its own. `singular`
  allows singular lines; otherwise one of those, or an entry that is not finite, sets `failed` on all ranks.
*/
PetscErrorCode FactorsSetUp(PC pc, PetscObjectState state, LineRequest request, LineUse use, PetscBool singular,
                            LineFactors **handle, PetscBool *failed);
