/* The one loop that repeats a computation after a remedial action. */
#include "problem/solver/krylov.h"

enum {
  MAX_ROWS = 4
};

PetscErrorCode AttemptWithRetries(MPI_Comm comm, PetscErrorCode (*attempt)(void *ctx), const Retry table[], void *ctx)
{
  PetscInt taken[MAX_ROWS] = {0};

  PetscFunctionBegin;
  PetscCall(attempt(ctx));
  for (int row = 0; row < MAX_ROWS && table[row].trigger;) {
    PetscBool fires = PETSC_FALSE;

    PetscCall(table[row].trigger(ctx, &fires));
    if (!fires) {
      row++;
      continue;
    }
    PetscCheck(taken[row]++ < table[row].limit, comm, PETSC_ERR_NOT_CONVERGED,
               "The solve did not converge, although it was repeated %" PetscInt_FMT " times", table[row].limit);
    PetscCall(table[row].action(ctx));
    PetscCall(attempt(ctx));
    row = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
