/* The summary of a run: printed for the user, and written as JSON for -frac_report. */
#include "cli/cli.h"

static PetscErrorCode PrintProbes(const Probes *probes, const char indent[], const PetscReal u[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < probes->n; i++) {
    const Probe *probe = &probes->at[i];

    PetscCall(PetscPrintf(activeComm, "%su at %s", indent, probes->n == 1 ? "the probe" : ""));
    for (PetscInt d = 0; probes->n > 1 && d < probe->dim; d++)
      PetscCall(PetscPrintf(activeComm, "%s%.9g%s", d ? ", " : "(", (double)probe->x[d], d + 1 == probe->dim ? ")" : ""));
    PetscCall(PetscPrintf(activeComm, ": %.9g\n", (double)u[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintResults(const Job *job, const Probes *probes)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < job->n; i++) {
    const PetscBool headed = (PetscBool)(job->kind == JOB_EIGENPAIRS || (job->n > 1 && probes->n));

    if (job->kind == JOB_EIGENPAIRS)
      PetscCall(PetscPrintf(activeComm, "eigenvalue %" PetscInt_FMT ": %.9g\n", i + 1, (double)job->values[i]));
    else if (headed && job->kind == JOB_NOISE) PetscCall(PetscPrintf(activeComm, "sample %" PetscInt_FMT ":\n", i + 1));
    else if (headed) PetscCall(PetscPrintf(activeComm, "time %.9g:\n", (double)job->values[i]));
    if (probes->n) PetscCall(PrintProbes(probes, headed ? "  " : "", probes->u + (size_t)i * probes->n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the operator is anything but a plain L^s. */
static PetscBool SummaryHasSum(const Summary *r)
{
  return (PetscBool)(r->npowers > 1 || r->weights[0] != 1 || r->powers[0] <= 0);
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
  MPI_Comm    comm = activeComm;
  const char *part = r->steps ? "step" : "solve";

  PetscFunctionBegin;
  if (!SummaryHasSum(r)) PetscCall(PetscPrintf(comm, "s = %.6g", (double)r->s));
  for (PetscInt i = 0; SummaryHasSum(r) && i < r->npowers; i++)
    PetscCall(PetscPrintf(comm, "%s%.6g L^%.6g", i ? " + " : "", (double)r->weights[i], (double)r->powers[i]));
  PetscCall(PetscPrintf(comm, ": %" PetscInt_FMT " unknowns on %d rank%s, for %" PetscInt_FMT " nodes of order %" PetscInt_FMT "\n",
                        r->unknowns, ActiveRanks(), ActiveRanks() > 1 ? "s" : "", r->nodes, r->order));
  PetscCall(PetscPrintf(comm, "axis: %" PetscInt_FMT " nodes; the axis alone errs by %.1e on the spectrum [%.4g, %.4g]\n",
                        r->axisNodes, (double)r->axisError, (double)r->lo, (double)r->hi));
  if (r->steps || !JobInverts(r->job) || r->job->n > 1)
    PetscCall(PetscPrintf(comm, "converged in %" PetscInt_FMT " iterations at the last %s: all %ss took %.3f s\n", r->iterations,
                          part, part, (double)(r->setupSeconds + r->solveSeconds)));
  else
    PetscCall(PetscPrintf(comm, "converged in %" PetscInt_FMT " iterations: set-up %.3f s, solve %.3f s\n", r->iterations,
                          (double)r->setupSeconds, (double)r->solveSeconds));
  if (!isnan(r->estimate)) PetscCall(PetscPrintf(comm, "u's relative L2 error: about %.1e, by an estimate\n", (double)r->estimate));
  else if (isnan(r->errorMax) && r->job->kind == JOB_SOLVE)
    PetscCall(PetscPrintf(comm, "u's error may be far larger: -frac_estimate estimates it, and -frac_tolerance controls it\n"));
  if (!isnan(r->removedMean)) PetscCall(PetscPrintf(comm, "removed from f: a mean of %.9g\n", (double)r->removedMean));
  if (!isnan(r->errorMax))
    PetscCall(PetscPrintf(comm, "error: %.6e at the nodes, %.6e in L2\n", (double)r->errorMax, (double)r->errorL2));
  if (!isnan(r->errorEnergy)) PetscCall(PetscPrintf(comm, "energy error: %.6e\n", (double)r->errorEnergy));
  PetscCall(PrintResults(r->job, &r->probes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteNumbers(FILE *file, PetscInt n, const PetscReal values[])
{
  for (PetscInt i = 0; i < n; i++) (void)fprintf(file, "%s%.17g%s", i ? ", " : "[", (double)values[i], i + 1 == n ? "]" : "");
}

static void WriteList(FILE *file, const char key[], PetscInt n, const PetscReal values[])
{
  if (n) (void)fprintf(file, ",\n  \"%s\": ", key);
  WriteNumbers(file, n, values);
}

static void WriteLists(FILE *file, const Summary *r)
{
  const Job    *job    = r->job;
  const Probes *probes = &r->probes;

  if (SummaryHasSum(r)) WriteList(file, "powers", r->npowers, r->powers);
  if (SummaryHasSum(r)) WriteList(file, "weights", r->npowers, r->weights);
  if (job->kind == JOB_NOISE) (void)fprintf(file, ",\n  \"seed\": %" PetscInt64_FMT, job->seed);
  if (job->kind == JOB_EVOLUTION) WriteList(file, "times", job->n, job->values);
  if (job->kind == JOB_EIGENPAIRS && r->converged) WriteList(file, "eigenvalues", job->n, job->values);
  if (!probes->n) return;
  WriteList(file, "probes", probes->n, probes->u + (size_t)JobMainResult(job) * probes->n);
  for (PetscInt i = 0; job->kind != JOB_SOLVE && i < job->n; i++) {
    (void)fputs(i ? ", " : ",\n  \"probe_series\": [", file);
    WriteNumbers(file, probes->n, probes->u + (size_t)i * probes->n);
    if (i + 1 == job->n) (void)fputs("]", file);
  }
}

void ReportWrite(FILE *file, const void *ctx)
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
               {"probe", r->probes.n ? r->probes.u[(size_t)JobMainResult(r->job) * r->probes.n] : NAN}};

  (void)fprintf(file,
                "{\n  \"converged\": %s,\n  \"iterations\": %" PetscInt_FMT ",\n  \"unknowns\": %" PetscInt_FMT
                ",\n  \"axis_nodes\": %" PetscInt_FMT ",\n  \"ranks\": %d",
                r->converged ? "true" : "false", r->iterations, r->unknowns, r->axisNodes, ActiveRanks());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reals); i++) {
    if (isfinite(reals[i].value)) (void)fprintf(file, ",\n  \"%s\": %.17g", reals[i].key, (double)reals[i].value);
    else if (isinf(reals[i].value)) (void)fprintf(file, ",\n  \"%s\": null", reals[i].key);
  }
  WriteLists(file, r);
  (void)fputs("\n}\n", file);
}
