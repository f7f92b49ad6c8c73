/* The points of -frac_probe, and u at each. */
#pragma once
#include "core/sys/options.h"
#include <fracmg.h>

typedef struct {
  PetscInt  dim; /* how many coordinates were given */
  PetscReal x[3];
} Probe;

typedef struct {
  PetscInt   n;
  Probe     *at;
  PetscReal *u; /* n values for each result that has been evaluated */
} Probes;

PetscErrorCode ProbesRead(OptionItems PetscOptionsObject, Probes *probes);
/* Refuses a point that does not lie in the domain, whose dimension is dim. */
PetscErrorCode ProbesEvaluate(Probes *probes, PetscInt dim, FracMG fm, PetscInt nresults, const Vec results[]);
PetscErrorCode ProbesReset(Probes *probes);
