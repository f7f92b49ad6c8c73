/* Errors as one line of text for the user, which names the option at fault, instead of PETSc's stack trace. */
#include "cli/cli.h"

enum {
  LONGEST_VALUE = 120, /* in a message, which should stay a line or two */
  LABEL_SIZE    = 192,
  MAX_QUOTES    = 32 /* more than we have options that take numbers */
};

MPI_Comm activeComm;

static char context[LABEL_SIZE], quotes[MAX_QUOTES][LABEL_SIZE], recorded[1024];
static char contextValue[MAX_SUBJECT_LENGTH + 1]; /* the library's messages about a file start with its path too */
static int  nquotes;

/* "option value: " */
static void Label(const char option[], const char value[], char label[LABEL_SIZE])
{
  value += strspn(value, " ");
  (void)snprintf(label, LABEL_SIZE, "%s %.*s%s: ", option, LONGEST_VALUE, value, strlen(value) > LONGEST_VALUE ? "..." : "");
}

/* Prints the recorded message, with what was typed in place of a value that was computed from it. */
static void PrintRecorded(void)
{
  const char *label = "", *rest = recorded, *colon = strstr(recorded, ": ");

  for (int i = 0; colon && i < nquotes; i++) {
    const size_t optionAndSpace = strcspn(quotes[i], " ") + 1;

    if (strncmp(recorded, quotes[i], optionAndSpace) != 0) continue;
    label = quotes[i];
    rest  = colon + strlen(": ");
  }
  (void)fprintf(stderr, "fracmg: %s%s\n", label, rest);
}

PetscErrorCode FailureRecord(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                             PetscErrorType type, const char message[], void *ctx)
{
  const char  *generic = "unknown error", *label;
  const size_t length  = strlen(contextValue);

  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message || !message[strspn(message, " ")]) (void)PetscErrorMessage(code, &generic, NULL);
  else generic = message;
  if (contextValue[0] && !strncmp(generic, contextValue, length) && !strncmp(generic + length, ": ", 2)) generic += length + 2;
  label = generic[0] == '-' ? "" : context;
  (void)snprintf(recorded, sizeof(recorded), "%s%s", label, generic);
  for (char *c = recorded; *c; c++)
    if ((unsigned char)*c < ' ') *c = ' ';
  return code;
}

void FailureSetContext(const char option[], const char value[])
{
  (void)snprintf(contextValue, sizeof(contextValue), "%s", value);
  Label(option, value, context);
}

void FailureClearContext(void)
{
  context[0] = contextValue[0] = 0;
}

PetscErrorCode FailureSetOptionContext(const char option[])
{
  const char *value = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &value, NULL));
  FailureSetContext(option, value ? value : "(default)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FailureSetTypedValue(const char option[], const char typed[])
{
  if (nquotes < MAX_QUOTES) Label(option, typed, quotes[nquotes++]);
}

PetscErrorCode FailureShare(PetscErrorCode status)
{
  PetscFunctionBegin;
  CheckAll(!status, activeComm, PETSC_ERR_USER_INPUT, "%s", recorded);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks that have not failed never reach the barrier. Then the others print their own messages, and abort. */
int FailureExit(MPI_Comm spare)
{
  const double timeout = 10, start = MPI_Wtime(); /* seconds */
  MPI_Request  barrier;
  int          everyone = 0;

  (void)MPI_Ibarrier(spare, &barrier);
  while (!everyone && MPI_Wtime() - start < timeout) (void)MPI_Test(&barrier, &everyone, MPI_STATUS_IGNORE);
  (void)fflush(stdout);
  if (IsRoot() || !everyone) PrintRecorded();
  (void)(everyone ? MPI_Finalize() : MPI_Abort(spare, EXIT_FAILURE));
  return EXIT_FAILURE;
}
