/* The one loop that repeats a computation after a remedial action. Each layer lists its reasons to do so in a table. */
#pragma once
#include "core/sys/compat.h"

/* A table's last row has no trigger. */
typedef struct {
  PetscErrorCode (*trigger)(void *ctx, PetscBool *fires); /* looks at the last attempt; it may raise an error in place of a retry */
  PetscErrorCode (*action)(void *ctx);
  PetscInt limit; /* of the actions; a trigger that fires again is an error */
} Retry;

/* After each attempt the first row whose trigger fires takes its action. It returns once none fires. */
PetscErrorCode AttemptWithRetries(MPI_Comm comm, PetscErrorCode (*attempt)(void *ctx), const Retry table[], void *ctx);
