/* The cost of one iteration of an ordinary solve, from PETSc's counters as a monitor sees them. */
#pragma once
#include <fracmg.h>

/* Solves, and prints fm's view and then that cost on the busiest rank. */
PetscErrorCode MeasureIteration(FracMG fm, FracMGFunction *f, void *ctx, Vec u);
