/* The factored lines of an assembled matrix. The smoothers before and after a coarse correction share one set. */
#pragma once
#include "plugin/line/find.h"
#include "plugin/line/smoother.h"
#include "plugin/repair/repairs.h"
#include "core/sys/pc.h"

typedef struct {
  PetscInt         users;
  MatrixMark       matrix;
  PetscObjectState state; /* of the values that were factored */
  Repairs          repairs;
  Lines           *lines; /* these two are NULL until a set-up succeeds, and after one fails */
  Smoother        *smoother;
} Factors;

/* Makes *handle another user of *source, which may still be NULL. */
PetscErrorCode FactorsShare(Factors **source, Factors **handle);
/* Sets the handle to NULL. The last user frees the factors. */
PetscErrorCode FactorsRelease(Factors **handle);

/*
  Factors a PC's matrix in this state, unless another user has. A user with another matrix gets factors of its own. `singular`
  allows singular lines; otherwise one of those, or an entry that is not finite, sets `failed` on all ranks.
*/
PetscErrorCode FactorsSetUp(PC pc, PetscObjectState state, LineRequest request, LineUse use, PetscBool singular, Factors **handle,
                            PetscBool *failed);
