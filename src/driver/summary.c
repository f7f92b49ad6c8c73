#include "driver/summary.h"
#include "driver/failure.h"
#include <unistd.h>

PetscErrorCode SummaryPrint(const Summary *r)
{
  MPI_Comm comm = activeComm;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(comm, "s = %.6g: %" PetscInt_FMT " unknowns on %d rank%s\n", (double)r->s, r->unknowns, ActiveRanks(),
                        ActiveRanks() > 1 ? "s" : ""));
  PetscCall(PetscPrintf(comm, "axis: %" PetscInt_FMT " nodes, relative error at most %.1e on the spectrum [%.4g, %.4g]\n",
                        r->axisNodes, (double)r->axisError, (double)r->lo, (double)r->hi));
  PetscCall(PetscPrintf(comm, "converged in %" PetscInt_FMT " iterations: set-up %.3f s, solve %.3f s\n", r->iterations,
                        (double)r->setupSeconds, (double)r->solveSeconds));
  if (!isnan(r->errorMax))
    PetscCall(PetscPrintf(comm, "error: %.6e at the nodes, %.6e in L2\n", (double)r->errorMax, (double)r->errorL2));
  if (!isnan(r->errorEnergy)) PetscCall(PetscPrintf(comm, "energy error: %.6e\n", (double)r->errorEnergy));
  if (!isnan(r->probe)) PetscCall(PetscPrintf(comm, "u at the probe: %.9g\n", (double)r->probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummaryWriteJSON(const char path[], const void *ctx)
{
  const Summary *r = ctx;
  const struct {
    const char *key;
    PetscReal   value;
  } reals[] = {{"s", r->s},
               {"axis_error", r->axisError},
               {"spectrum_lower", r->lo},
               {"spectrum_upper", r->hi},
               {"setup_seconds", r->setupSeconds},
               {"solve_seconds", r->solveSeconds},
               {"error_max", r->errorMax},
               {"error_l2", r->errorL2},
               {"error_energy", r->errorEnergy},
               {"probe", r->probe}};
  FILE *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  (void)fprintf(file,
                "{\n  \"converged\": %s,\n  \"iterations\": %" PetscInt_FMT ",\n  \"unknowns\": %" PetscInt_FMT
                ",\n  \"axis_nodes\": %" PetscInt_FMT ",\n  \"ranks\": %d",
                r->converged ? "true" : "false", r->iterations, r->unknowns, r->axisNodes, ActiveRanks());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reals); i++) {
    if (isfinite(reals[i].value)) (void)fprintf(file, ",\n  \"%s\": %.17g", reals[i].key, (double)reals[i].value);
    else if (isinf(reals[i].value)) (void)fprintf(file, ",\n  \"%s\": null", reals[i].key);
  }
  (void)fputs("\n}\n", file);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static struct {
  double    start;
  PetscReal first;
  PetscBool shown;
} progress;

static PetscErrorCode Monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *ctx)
{
  if (iteration == 0) progress.first = norm;
  if (iteration == 0 || MPI_Wtime() - progress.start < 0.3) return PETSC_SUCCESS;
  (void)fprintf(stderr, "\riteration %" PetscInt_FMT ": residual down to %.1e ", iteration, (double)(norm / progress.first));
  progress.shown = PETSC_TRUE;
  return PETSC_SUCCESS;
}

PetscErrorCode ProgressShow(KSP ksp)
{
  PetscBool terminal = (PetscBool)(IsRoot() && isatty(STDERR_FILENO));

  PetscFunctionBegin;
  PetscCall(ReduceAny(activeComm, &terminal));
  progress.start = IsRoot() ? MPI_Wtime() : INFINITY; /* a monitor can change a KSP's path, so all ranks have it */
  if (terminal) PetscCall(KSPMonitorSet(ksp, Monitor, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProgressClear(void)
{
  if (progress.shown) (void)fputs("\r\033[K", stderr);
}
