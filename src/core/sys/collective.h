/* Collective errors and small reductions. */
#pragma once
#include "core/sys/compat.h"

/* Collective PetscCheck(): if the condition fails on any rank, every rank raises the first failing rank's message. */
#define CheckAll(condition, comm, code, ...) PetscCall(RaiseIfAny(comm, (PetscBool) !(condition), code, __VA_ARGS__))

PetscErrorCode RaiseIfAny(MPI_Comm comm, PetscBool failed, PetscErrorCode code, const char format[], ...)
  PETSC_ATTRIBUTE_FORMAT(4, 5);

enum {
  MAX_MESSAGE_LENGTH = 1024,
  MAX_SUBJECT_LENGTH = 300 /* characters of RunOnRoot()'s subject that a message quotes */
};

/* An error handler that prints nothing, and copies the message into its context, which has room for the longest. */
PetscErrorCode KeepErrorMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                PetscErrorType type, const char message[], void *kept);

/* Runs a function on rank 0, and raises its error on all ranks. The message then starts with the subject, unless that is NULL. */
PetscErrorCode RunOnRoot(MPI_Comm comm, PetscErrorCode (*function)(void *ctx), void *ctx, const char subject[]);

/* In-place reductions. */
PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag);
PetscErrorCode ReduceInts(MPI_Comm comm, MPI_Op op, int n, PetscInt values[]);
PetscErrorCode ReduceReals(MPI_Comm comm, MPI_Op op, int n, PetscReal values[]);

/* The global number of this rank's first item, when each rank owns n. */
PetscErrorCode FirstOwned(MPI_Comm comm, PetscInt n, PetscInt *first);
