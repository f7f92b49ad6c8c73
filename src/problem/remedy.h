/* What to do about a K that multigrid does not suit. */
#pragma once
#include "problem/solver.h"

/* The iterations that the next solve may take before we think again, or 0 for any number. */
PetscErrorCode RemedyGetBudget(const Solver *solver, PetscInt *budget);
/* After a solve that has used up its budget or its iterations: decides, and readies the solver if another try is worth it. */
PetscErrorCode RemedyApply(Solver *solver, PetscReal reduction, PetscBool *again);
