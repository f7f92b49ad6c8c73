/* What a run tells the user. */
#pragma once
#include "cli/job.h"
#include "cli/probes.h"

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

/* Whether its powers are anything but L^s. */
PetscBool      SummaryHasSum(const Summary *summary);
PetscErrorCode SummaryPrintStep(const Summary *summary);
PetscErrorCode SummaryPrint(const Summary *summary);
