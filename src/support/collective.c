#include "support/collective.h"

PetscErrorCode RaiseIfAny(MPI_Comm comm, PetscBool failed, PetscErrorCode code, const char format[], ...)
{
  char        message[1024] = "";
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
