/* Reductions, and errors that all ranks raise together so that none is left waiting. */
#include "core/sys/collective.h"

PetscErrorCode RaiseIfAny(MPI_Comm comm, PetscBool failed, PetscErrorCode code, const char format[], ...)
{
  char        message[MAX_MESSAGE_LENGTH] = "";
  PetscMPIInt rank, size;
  PetscInt    first;
  va_list     args;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = failed ? rank : size;
  PetscCall(ReduceInts(comm, MPI_MIN, 1, &first));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(args, format);
  (void)vsnprintf(message, sizeof(message), format, args);
  va_end(args);
  PetscCallMPI(MPI_Bcast(message, (int)sizeof(message), MPI_CHAR, (PetscMPIInt)first, comm));
  SETERRQ(comm, code, "%s", message);
}

PetscErrorCode KeepErrorMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                PetscErrorType type, const char message[], void *kept)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message || !message[strspn(message, " ")]) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(kept, MAX_MESSAGE_LENGTH, "%s", message ? message : "unknown error");
  return code;
}

PetscErrorCode RunOnRoot(MPI_Comm comm, PetscErrorCode (*function)(void *ctx), void *ctx, const char subject[])
{
  char        message[MAX_MESSAGE_LENGTH] = "";
  PetscInt    status                      = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscPushErrorHandler(KeepErrorMessage, message));
  if (rank == 0) status = function(ctx);
  PetscCall(PetscPopErrorHandler());
  PetscCall(ReduceInts(comm, MPI_MAX, 1, &status));
  if (status)
    CheckAll(rank != 0, comm, (PetscErrorCode)status, "%.*s%s%s", MAX_SUBJECT_LENGTH, subject ? subject : "", subject ? ": " : "",
             message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag)
{
  PetscInt any = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(ReduceInts(comm, MPI_MAX, 1, &any));
  *flag = (PetscBool)any;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceInts(MPI_Comm comm, MPI_Op op, int n, PetscInt values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, n, MPIU_INT, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceReals(MPI_Comm comm, MPI_Op op, int n, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, n, MPIU_REAL, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FirstOwned(MPI_Comm comm, PetscInt n, PetscInt *first)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&n, first, 1, MPIU_INT, MPI_SUM, comm));
  *first -= n;
  PetscFunctionReturn(PETSC_SUCCESS);
}
