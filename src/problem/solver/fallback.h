/* What to do where multigrid is slow: keep the rows of thin cells on every level, or else factor each pole. */
#pragma once
#include "problem/solver/solver.h"

/* Chooses factors at once for a dense K that is unlike a Laplacian. */
PetscErrorCode RemedyAnticipate(Base *base);
/* The iterations that the next solve may take before we think again, or 0 for any number. */
PetscErrorCode RemedyGetBudget(const Solver *solver, PetscInt *budget);
/* After a solve that has used up its budget or its iterations: decides, and readies the solver if another try is worth it. */
PetscErrorCode RemedyApply(Solver *solver, PetscReal reduction, PetscBool *again);
