/* The parts of the executable, apart from those that read the request. It uses only the public API of the library. */
#pragma once
#include "cli/request.h"
#include "core/sys/collective.h"
#include "core/sys/replace.h"

/* failure.c */
/* The ranks that take part in the run: all of them, or rank 0 alone if the box has too few nodes to distribute. */
extern MPI_Comm activeComm;

static inline PetscMPIInt ActiveRanks(void)
{
  return activeComm == PETSC_COMM_SELF ? 1 : PetscGlobalSize;
}

static inline PetscBool IsRoot(void)
{
  return (PetscBool)(PetscGlobalRank == 0);
}

/* Checks a condition on the user's input that is the same on all ranks. */
#define CheckInput(condition, ...) PetscCheck(condition, activeComm, PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* A PETSc error handler that records the message for FailureExit(). */
PetscErrorCode FailureRecord(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                             PetscErrorType type, const char message[], void *ctx);

/* Prefixes the messages of later errors with an option and its value. */
void FailureSetContext(const char option[], const char value[]);
/* The same, with the value that the options database has. */
PetscErrorCode FailureSetOptionContext(const char option[]);
void           FailureClearContext(void);

/* For an option whose value has been replaced, makes later messages that start with "option value: " quote what was typed. */
void FailureSetTypedValue(const char option[], const char typed[]);

/* Raises on all ranks the error of a call that only rank 0 made; the others pass PETSC_SUCCESS. */
PetscErrorCode FailureShare(PetscErrorCode status);

/* Prints the message once and ends all ranks, even if only some have failed. Returns the exit status. */
int FailureExit(MPI_Comm spare);

/* usage.c */
/* The options that take numbers, each of which may be a constant expression. The list ends in NULL. */
extern const char *const numberOptions[];

/* Our spelling of the option of that name, or NULL. */
const char *OptionFind(const char name[]);
/* The option that a name without its prefix may be a misspelling or a part of, or NULL. */
const char *OptionGuess(const char name[]);
/* Whether it takes numbers, or an expression in the coordinates. */
PetscBool OptionTakesFormula(const char name[]);

/* The text that opens PETSc's -help. */
extern const char usageIntroduction[];

/* Answers --help, -h or --version, from rank 0 and without PETSc. Returns whether the arguments contained one. */
PetscBool UsageAnswer(int argc, char **argv);

/* arguments.c */
/* PETSc would read a value such as -x or -pi as the name of an option. This returns arguments that it reads as meant. */
char **ArgumentsProtect(int argc, char **argv);

/* Rejects stray words and misspelt options, and replaces formulas such as 2*pi in the options database by their values. */
PetscErrorCode ArgumentsPrepare(int argc, char **argv);
/* Makes PetscFinalize() warn of other unused options, which not every PETSc does, unless -options_left is given. */
PetscErrorCode ArgumentsWarnOfUnused(void);

/* progress.c */
typedef struct {
  const char *stage;      /* what the run is doing */
  double      start, due; /* the clock at the start, and the seconds from then until the next line */
  PetscReal   firstNorm;  /* of the current solve */
  PetscBool   terminal, shown;
} Progress;

PetscErrorCode ProgressStart(Progress *progress, FracMG fm);
/* Erases the line from a terminal. */
void ProgressClear(const Progress *progress);

/* summary.c */
/* A real that is NaN was not measured. */
typedef struct {
  PetscBool        converged;
  PetscInt         iterations, nodes, unknowns, axisNodes, order;
  PetscInt         steps; /* towards a tolerance, or 0 */
  PetscReal        s, axisError, lo, hi, setupSeconds, solveSeconds, errorMax, errorL2, errorEnergy, removedMean, estimate;
  PetscInt         npowers;
  const PetscReal *powers, *weights; /* borrowed from the problem */
  const Job       *job;
  Probes           probes; /* borrowed from the request, once they hold u */
} Summary;

PetscErrorCode SummaryPrintStep(const Summary *summary);
PetscErrorCode SummaryPrint(const Summary *summary);
/* Writes the summary, which is the context, as JSON. */
Writer ReportWrite;

/* outputs.c */
/* Rejects an output or a report that would overwrite an input or each other, and a report that cannot be written. */
PetscErrorCode OutputsCheckPaths(const Request *request);
/* As FracMGSaveAll(). With NULL results it only checks that the files can be written. */
PetscErrorCode OutputsSave(const Request *request, FracMG fm, const Vec results[], PetscErrorCode (*confirm)(void *), void *ctx);
/* For a run that has failed after its solve: saves the results, unless that would replace a file. */
PetscErrorCode OutputsRescue(const Request *request, FracMG fm, const Vec results[]);
PetscErrorCode OutputsAnnounce(const Request *request);

/* Makes an earlier run's report say that this one has not converged, or on a full disk removes it. The path may be NULL. */
void ReportWithdraw(const char path[]);
/* Flushes stdout. Returns NULL if all that was ever printed there has been written. */
const char *StdoutComplaint(void);
