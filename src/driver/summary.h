/* What a run tells the user: progress, a readable summary, and the JSON report. */
#pragma once
#include "io/replace.h"

/* A real that is NaN was not measured. */
typedef struct {
  PetscBool converged;
  PetscInt  iterations, unknowns, axisNodes;
  PetscReal s, axisError, lo, hi, setupSeconds, solveSeconds, errorMax, errorL2, errorEnergy, probe;
} Summary;

PetscErrorCode SummaryPrint(const Summary *summary);
/* The context is a Summary. */
Writer SummaryWriteJSON;

/* On a terminal, a solve that takes a while shows its residual on one line. */
PetscErrorCode ProgressShow(KSP ksp);
void           ProgressClear(void);
