/* A run's summary as JSON. */
#include "cli/cli.h"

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

PetscErrorCode ReportWrite(const char path[], const void *ctx)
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
  WriteLists(file, r);
  (void)fputs("\n}\n", file);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
