/* The peers. Their KSPs have the options prefix peer_, and the times that they print leave out all assembly. */
#pragma once
#include <fracmg.h>

/* One solve for each pole, or else one on the `assembled` extension. */
PetscErrorCode MeasurePeer(FracMG fm, PetscBool assembled, FracMGFunction *f, void *ctx, Vec u);
/* Solves by poles for each load in a file. The first load's time includes the set-up, and the others' is their mean. */
PetscErrorCode MeasurePeerOnLoads(FracMG fm, PetscInt loads, PetscViewer input, PetscViewer output);
