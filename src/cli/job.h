/* What a run computes: one solution, samples, an evolution or eigenpairs. Each of its results is a nodal vector. */
#pragma once
#include "core/sys/options.h"
#include <fracmg.h>

typedef enum {
  JOB_SOLVE,
  JOB_NOISE,
  JOB_EVOLUTION,
  JOB_EIGENPAIRS
} JobKind;

enum {
  MAX_RESULTS = 1000
};

typedef struct {
  JobKind    kind;
  PetscInt64 seed;
  PetscInt   n;                   /* results */
  PetscReal  values[MAX_RESULTS]; /* the time of each, or its eigenvalue once that is known */
} Job;

PetscErrorCode JobRead(OptionItems PetscOptionsObject, Job *job);
/* The option that asks for it. */
const char *JobOption(const Job *job);
/* Whether it solves with L^s + V itself, which must then be definite. */
PetscBool      JobInverts(const Job *job);
PetscErrorCode JobRun(Job *job, FracMG fm, Vec results[]);

/* The result that the errors and the report's probes are of: the last time's, or else the first. */
PetscInt JobMainResult(const Job *job);
