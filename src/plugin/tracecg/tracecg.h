/* KSPTRACECG: CG in the axis's modes, for a load that lies on the trace alone. */
#pragma once
#include "mat/modal/modal.h"

PetscErrorCode KSPCreate_TraceCG(KSP ksp);

typedef enum {
  TRACE_UNUSED,     /* the KSP is of another type, or must run ordinary CG */
  TRACE_SUFFICES,   /* KSPSolve() may be given the load and u themselves, in place of the extension's vectors */
  TRACE_AND_VECTORS /* a monitor or a view reads those */
} TraceUse;

/* How a KSP that has been set up would run a load on the trace. */
PetscErrorCode TraceCGGetUse(KSP ksp, TraceUse *use);

/*
  The vectors of a solve in modes. If `whole` is the solution that KSPSolve() is given, the load is first read from the trace of
  the right-hand side, and `whole` ends in the axis's nodes.
*/
typedef struct {
  Vec       load, u; /* over the pencil's rows */
  Vec       whole;   /* takes weight_j y_j; or NULL */
  PetscReal rtol;    /* a reduction at which the solve is sure to stop, or 0 */
} TraceSystem;

/* Makes KSPSolve() run in modes, which TraceCGGetUse() must allow, until a system without a load is set. */
PetscErrorCode TraceCGSetSystem(KSP ksp, TraceSystem system);

/* For a convergence test. `running` says whether a solve in modes is under way; if not, they do nothing else. */
PetscErrorCode TraceCGEstimateError(KSP ksp, PetscReal *error, PetscBool *running);
/* One rank may ask alone: the others learn of it in the next reduction. */
PetscErrorCode TraceCGStop(KSP ksp, PetscBool stop, PetscBool *running);

/* Replaces a load by the trace of one cycle on it, as CG's first step would. */
PetscErrorCode TraceCGApplyCycle(Modal *modal, Vec v);

/* Detects stagnation: a value that fails to halve within a number of iterations. */
/* The value after it last halved, and the iteration at which it did. */
typedef struct {
  PetscReal value;
  PetscInt  iteration;
} StallTest;

static inline StallTest StallTestStart(PetscInt iteration)
{
  return (StallTest){PETSC_MAX_REAL, iteration};
}

/* Records an iteration's value, and says whether it has failed to halve for `window` iterations. */
static inline PetscBool StallTestUpdate(StallTest *last, PetscInt iteration, PetscReal value, PetscInt window)
{
  if (value < last->value / 2) *last = (StallTest){value, iteration};
  return (PetscBool)(iteration >= last->iteration + window);
}
