#include "driver/summary.h"
#include "driver/ranks.h"

static PetscErrorCode PrintProbes(const Probes *probes)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < probes->n; i++) {
    const Probe *probe = &probes->at[i];

    if (probes->n == 1) PetscCall(PetscPrintf(activeComm, "u at the probe"));
    else {
      for (PetscInt d = 0; d < probe->dim; d++)
        PetscCall(PetscPrintf(activeComm, "%s%.9g", d ? ", " : "u at (", (double)probe->x[d]));
      PetscCall(PetscPrintf(activeComm, ")"));
    }
    PetscCall(PetscPrintf(activeComm, ": %.9g\n", (double)probe->u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummaryPrintStep(const Summary *r)
{
  PetscFunctionBegin;
  PetscCall(PetscPrintf(activeComm,
                        "step %" PetscInt_FMT ": %" PetscInt_FMT " nodes of order %" PetscInt_FMT ", error estimate %.1e\n",
                        r->steps, r->nodes, r->order, (double)r->estimate));
  (void)fflush(stdout);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummaryPrint(const Summary *r)
{
  MPI_Comm comm = activeComm;

  PetscFunctionBegin;
  PetscCall(
    PetscPrintf(comm, "s = %.6g: %" PetscInt_FMT " unknowns on %d rank%s, for %" PetscInt_FMT " nodes of order %" PetscInt_FMT "\n",
                (double)r->s, r->unknowns, ActiveRanks(), ActiveRanks() > 1 ? "s" : "", r->nodes, r->order));
  PetscCall(PetscPrintf(comm, "axis: %" PetscInt_FMT " nodes; the axis alone errs by %.1e on the spectrum [%.4g, %.4g]\n",
                        r->axisNodes, (double)r->axisError, (double)r->lo, (double)r->hi));
  if (r->steps)
    PetscCall(PetscPrintf(comm, "converged in %" PetscInt_FMT " iterations at the last step: all steps took %.3f s\n",
                          r->iterations, (double)(r->setupSeconds + r->solveSeconds)));
  else
    PetscCall(PetscPrintf(comm, "converged in %" PetscInt_FMT " iterations: set-up %.3f s, solve %.3f s\n", r->iterations,
                          (double)r->setupSeconds, (double)r->solveSeconds));
  if (!isnan(r->estimate)) PetscCall(PetscPrintf(comm, "u's relative L2 error: about %.1e, by an estimate\n", (double)r->estimate));
  else if (isnan(r->errorMax))
    PetscCall(PetscPrintf(comm, "u's error may be far larger: -frac_estimate estimates it, and -frac_tolerance controls it\n"));
  if (!isnan(r->removedMean)) PetscCall(PetscPrintf(comm, "removed from f: a mean of %.9g\n", (double)r->removedMean));
  if (!isnan(r->errorMax))
    PetscCall(PetscPrintf(comm, "error: %.6e at the nodes, %.6e in L2\n", (double)r->errorMax, (double)r->errorL2));
  if (!isnan(r->errorEnergy)) PetscCall(PetscPrintf(comm, "energy error: %.6e\n", (double)r->errorEnergy));
  PetscCall(PrintProbes(&r->probes));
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
               {"removed_mean", r->removedMean},
               {"error_estimate", r->estimate},
               {"order", (PetscReal)r->order},
               {"steps", r->steps ? (PetscReal)r->steps : NAN},
               {"nodes", (PetscReal)r->nodes},
               {"probe", r->probes.n ? r->probes.at[0].u : NAN}};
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
  for (PetscInt i = 0; i < r->probes.n; i++)
    (void)fprintf(file, "%s%.17g", i ? ", " : ",\n  \"probes\": [", (double)r->probes.at[i].u);
  (void)fputs(r->probes.n ? "]\n}\n" : "\n}\n", file);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
