/* What a run computes: one solution, samples, an evolution or eigenpairs. Each of its results is a nodal vector. */
#include "cli/cli.h"

static const char *const options[] = {"-frac_f", "-frac_noise", "-frac_time", "-frac_eigs"};

const char *JobOption(const Job *job)
{
  return options[job->kind];
}

/* Selects a kind of job, if its option asked for any results. */
static PetscErrorCode Choose(Job *job, JobKind kind, PetscInt results)
{
  PetscFunctionBegin;
  if (!results) PetscFunctionReturn(PETSC_SUCCESS);
  CheckInput(job->kind == JOB_SOLVE, "Give %s or %s, not both", JobOption(job), options[kind]);
  job->kind = kind;
  job->n    = results;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNoise(OptionItems PetscOptionsObject, Job *job)
{
  const PetscReal exact = 0x1p53; /* below this a double holds every whole number */
  PetscReal       seed  = 0;
  PetscInt        given, samples = 0;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_noise", "Take white noise with this seed for f", 1, &seed, &given));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_samples", "The number of samples", 1, MAX_RESULTS, &samples));
  CheckInput(seed >= 0 && seed < exact && seed == PetscFloorReal(seed),
             "-frac_noise %.17g: a seed is a whole number from 0 to 2^53 - 1", (double)seed);
  CheckInput(given || !samples, "-frac_samples needs -frac_noise");
  job->seed = (PetscInt64)seed;
  PetscCall(Choose(job, JOB_NOISE, PetscMax(given, samples)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobRead(OptionItems PetscOptionsObject, Job *job)
{
  PetscInt times, pairs = 0;

  PetscFunctionBegin;
  job->n = 1;
  PetscCall(ReadNoise(PetscOptionsObject, job));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_time", "Solve u' + (L^s + V) u = f up to these times", MAX_RESULTS,
                          job->values, &times));
  PetscCall(Choose(job, JOB_EVOLUTION, times));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_eigs", "Find this many of the lowest eigenpairs", 1, MAX_RESULTS, &pairs));
  PetscCall(Choose(job, JOB_EIGENPAIRS, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool JobInverts(const Job *job)
{
  return (PetscBool)(job->kind == JOB_SOLVE || job->kind == JOB_NOISE);
}

PetscErrorCode JobRun(Job *job, FracMG fm, Vec results[])
{
  PetscFunctionBegin;
  switch (job->kind) {
  case JOB_SOLVE:
    PetscCall(FracMGSolve(fm, NULL, results[0]));
    break;
  case JOB_NOISE:
    for (PetscInt i = 0; i < job->n; i++) PetscCall(FracMGSample(fm, job->seed, i, results[i]));
    break;
  case JOB_EVOLUTION:
    PetscCall(FracMGEvolve(fm, NULL, NULL, job->n, job->values, results));
    break;
  case JOB_EIGENPAIRS:
    PetscCall(FracMGComputeEigenpairs(fm, job->n, NULL, NULL, job->values, results));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt JobMainResult(const Job *job)
{
  return job->kind == JOB_EVOLUTION ? job->n - 1 : 0;
}
