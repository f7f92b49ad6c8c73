/* What a run tells the user: a readable summary, and the JSON report. */
#pragma once
#include "driver/probes.h"
#include "support/replace.h"

/* A real that is NaN was not measured. */
typedef struct {
  PetscBool converged;
  PetscInt  iterations, nodes, unknowns, axisNodes;
  PetscReal s, axisError, lo, hi, setupSeconds, solveSeconds, errorMax, errorL2, errorEnergy, removedMean;
  Probes    probes; /* borrowed from the request, once they hold u */
} Summary;

PetscErrorCode SummaryPrint(const Summary *summary);
/* The context is a Summary. */
Writer SummaryWriteJSON;
