/* The points of -frac_probe, and u at each. */
#pragma once
#include "support/options.h"
#include <fracmg.h>

typedef struct {
  PetscInt  dim; /* how many coordinates were given */
  PetscReal x[3], u;
} Probe;

typedef struct {
  PetscInt n;
  Probe   *at;
} Probes;

PetscErrorCode ProbesRead(OptionItems PetscOptionsObject, Probes *probes);
/* Refuses a point that does not lie in the domain, whose dimension is dim. */
PetscErrorCode ProbesEvaluate(Probes *probes, PetscInt dim, FracMG fm, Vec u);
PetscErrorCode ProbesReset(Probes *probes);
