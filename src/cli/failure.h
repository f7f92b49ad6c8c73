/* Errors as a line of text for the user, in place of PETSc's stack trace. */
#pragma once
#include "cli/cli.h"
#include "core/sys/collective.h"

/* A PETSc error handler that keeps the message. */
PetscErrorCode FailureRecord(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                             PetscErrorType type, const char message[], void *ctx);

/* Puts an option and its value before the messages of later errors, until it is called with NULL. */
void FailureBlame(const char option[], const char value[]);
/* The same, with the value that the options database has. */
PetscErrorCode FailureBlameOption(const char option[]);

/* Has later messages that start with "option value: " quote what was typed, for an option whose value has been replaced. */
void FailureQuote(const char option[], const char typed[]);

/* Raises on all ranks what went wrong in a call that only rank 0 made; the others pass PETSC_SUCCESS. */
PetscErrorCode FailureShare(PetscErrorCode status);

/* Prints the message once and ends all ranks, even if only some have failed. Returns the exit status. */
int FailureExit(MPI_Comm spare);
