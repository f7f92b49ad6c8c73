#include "driver/failure.h"

static char blamed[192], recorded[1024];

PetscErrorCode FailureRecord(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                             PetscErrorType type, const char message[], void *ctx)
{
  const char *generic = "unknown error";

  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message || !message[strspn(message, " ")]) (void)PetscErrorMessage(code, &generic, NULL);
  else generic = message;
  (void)snprintf(recorded, sizeof(recorded), "%s%s", generic[0] == '-' ? "" : blamed, generic);
  for (char *c = recorded; *c; c++)
    if ((unsigned char)*c < ' ') *c = ' ';
  return code;
}

const char *FailureMessage(void)
{
  return recorded;
}

void FailureBlame(const char option[], const char value[])
{
  blamed[0] = 0;
  if (option) (void)snprintf(blamed, sizeof(blamed), "%s %.120s%s: ", option, value, strlen(value) > 120 ? "..." : "");
}

PetscErrorCode FailureShare(PetscErrorCode status)
{
  PetscFunctionBegin;
  CheckAll(!status, activeComm, PETSC_ERR_USER_INPUT, "%s", recorded);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int FailureExit(MPI_Comm spare)
{
  const double patience = 10, start = MPI_Wtime();
  MPI_Request  barrier;
  int          everyone = 0;

  (void)MPI_Ibarrier(spare, &barrier);
  while (!everyone && MPI_Wtime() - start < patience) (void)MPI_Test(&barrier, &everyone, MPI_STATUS_IGNORE);
  (void)fflush(stdout);
  if (IsRoot() || !everyone) (void)fprintf(stderr, "fracmg: %s\n", recorded);
  (void)(everyone ? MPI_Finalize() : MPI_Abort(spare, EXIT_FAILURE));
  return EXIT_FAILURE;
}
