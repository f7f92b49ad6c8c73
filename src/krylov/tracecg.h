/* KSPTRACECG: CG in the axis's modes, for a load that lies on the trace alone. */
#pragma once
#include "support/compat.h"

PetscErrorCode KSPCreate_TraceCG(KSP ksp);

typedef enum {
  TRACE_UNUSED,     /* the KSP is of another type, or must run ordinary CG */
  TRACE_SUFFICES,   /* KSPSolve() may be given the load and u themselves, in place of the extension's vectors */
  TRACE_AND_VECTORS /* a monitor or a view reads those */
} TraceUse;

/* How a KSP that has been set up would run a load on the trace. */
PetscErrorCode KSPTraceCGGetUse(KSP ksp, TraceUse *use);

/* The vectors of a solve in modes. The first two are over the base's rows. */
typedef struct {
  Vec load, u;
  Vec whole; /* or NULL. It takes weight_j y_j; if it is KSPSolve()'s solution, that ends in the axis's nodes, and the load is taken
                from KSPSolve()'s */
  PetscReal rtol; /* a reduction at which the solve is sure to stop, or 0 */
} TraceSystem;

/* Makes KSPSolve() run in modes, which the use must allow, until a system without a load takes its place. */
PetscErrorCode KSPTraceCGExpect(KSP ksp, TraceSystem system);

/* For a convergence test. `running` says whether a solve in modes is under way; if not, they do nothing else. */
PetscErrorCode KSPTraceCGEstimateError(KSP ksp, PetscReal *error, PetscBool *running);
/* One rank may ask alone: the others learn of it with the next sum. */
PetscErrorCode KSPTraceCGStop(KSP ksp, PetscBool stop, PetscBool *running);
