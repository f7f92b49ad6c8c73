#include "iteration.h"
#include "core/sys/collective.h"

enum {
  COUNTERS = 5
};

static const char *const counterNames[COUNTERS] = {"seconds", "messages", "bytes", "reductions", "flops"};

/* It starts at iteration 1, when every vector has been touched. */
typedef struct {
  PetscReal first[COUNTERS], last[COUNTERS];
} Span;

static PetscErrorCode ReadCounters(PetscInt iteration, PetscReal norm, void *ctx)
{
  const PetscReal now[COUNTERS] = {MPI_Wtime(), petsc_send_ct + petsc_isend_ct, petsc_send_len + petsc_isend_len,
                                   petsc_allreduce_ct, petsc_TotalFlops};
  Span           *span          = ctx;

  memcpy(iteration == 1 ? span->first : span->last, now, sizeof(now));
  return PETSC_SUCCESS;
}

PetscErrorCode MeasureIteration(FracMG fm, FracMGFunction *f, void *ctx, Vec u)
{
  PetscReal each[COUNTERS];
  PetscInt  unknowns, iterations, nodes;
  Span      span = {0};

  PetscFunctionBeginUser;
  PetscCall(FracMGSetUp(fm));
  PetscCall(FracMGSetMonitor(fm, ReadCounters, &span));
  PetscCall(FracMGSolveFunction(fm, f, ctx, NULL, u));
  PetscCall(FracMGSetMonitor(fm, NULL, NULL));
  PetscCall(FracMGGetSolveInfo(fm, &unknowns, &iterations));
  PetscCall(FracMGGetAxisInfo(fm, &nodes, NULL));
  PetscCheck(iterations > 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ, "The problem is too small: it takes only one iteration");
  for (int c = 0; c < COUNTERS; c++) each[c] = (span.last[c] - span.first[c]) / (PetscReal)(iterations - 1);
  PetscCall(ReduceReals(PETSC_COMM_WORLD, MPIU_MAX, COUNTERS, each));
  PetscCall(FracMGView(fm, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{"));
  for (int c = 0; c < COUNTERS; c++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"%s\": %e, ", counterNames[c], (double)each[c]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "\"iterations\": %" PetscInt_FMT ", \"unknowns\": %" PetscInt_FMT ", \"axis_nodes\": %" PetscInt_FMT "}\n",
                        iterations, unknowns, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
