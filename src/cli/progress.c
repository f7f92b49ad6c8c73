/*
  Progress on stderr during a long run. A terminal gets one line that is rewritten. Anything else, such as a log file or the pipe
  that mpiexec provides, gets plain lines at growing intervals.
*/
#include "cli/cli.h"
#include <unistd.h>

/* Seconds. A terminal's line is erased afterwards, so it can appear early; a plain line stays. */
static const double terminalDelay = 0.3, plainDelay = 2;
/* Each plain line comes this many times later than the last, which makes six in an hour. */
static const double plainGrowth = 4;

static PetscErrorCode Show(PetscInt iteration, PetscReal norm, void *ctx)
{
  Progress    *progress     = ctx;
  const double seconds      = MPI_Wtime() - progress->start;
  char         residual[48] = "";

  if (iteration == 0) progress->firstNorm = norm;
  if (iteration == 0 || !IsRoot() || seconds < progress->due) return PETSC_SUCCESS;
  if (progress->firstNorm > 0)
    (void)snprintf(residual, sizeof(residual), ", residual down to %.1e", (double)(norm / progress->firstNorm));
  (void)fprintf(stderr, "%s%s, %.0f s: iteration %" PetscInt_FMT "%s%s", progress->terminal ? "\r" : "", progress->stage, seconds,
                iteration, residual, progress->terminal ? "\033[K" : "\n");
  if (!progress->terminal) progress->due = plainGrowth * seconds;
  progress->shown = PETSC_TRUE;
  return PETSC_SUCCESS;
}

PetscErrorCode ProgressStart(Progress *progress, FracMG fm)
{
  const PetscBool terminal = (PetscBool)(isatty(STDERR_FILENO) == 1);

  PetscFunctionBegin;
  *progress =
    (Progress){.stage = "setting up", .start = MPI_Wtime(), .due = terminal ? terminalDelay : plainDelay, .terminal = terminal};
  PetscCall(FracMGSetMonitor(fm, Show, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProgressClear(const Progress *progress)
{
  if (progress->terminal && progress->shown) (void)fputs("\r\033[K", stderr);
}
