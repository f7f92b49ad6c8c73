/*
  The stopping test of a solve: the KSP's own, then the error of u at the nodes, an iteration budget and the user's monitor.

  The natural norm weighs the error by energy, so a penalty on a few nodes can hide all the others from it. The preconditioned
  residual is about the error itself, node by node. It is computed only when that norm is small enough, which for ordinary
  problems is once.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/extension/extension.h"
#include "plugin/tracecg/tracecg.h"
#include "problem/solver/krylov.h"

static const PetscReal safety    = 4;      /* a cycle may remove as little as one part in so many of the error */
static const PetscReal leniency  = 10;     /* an estimate that stagnates so near the accuracy is rounding in the estimate itself */
static const PetscReal exhausted = 1e-100; /* a norm that has fallen so far would soon underflow, and look like a breakdown */

static const char stateName[] = "FracMGStoppingState";

enum {
  SLOW     = 30, /* iterations that show the preconditioner to be too poor for that estimate */
  PATIENCE = 35  /* iterations in which the estimate must halve; GMRES may need a restart for that */
};

/* A KSP monitor could not stop a solve cleanly, and changes some types' paths, so this stands in for the convergence test. */
typedef struct {
  StoppingTest added;
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  Vec       b;
  PetscInt  status; /* the monitor's */
  PetscReal firstNorm;
  StallTest halved; /* of the estimate */
  Outcome  *outcome;
} StoppingState;

static PetscErrorCode LargestInTrace(Mat A, Vec x, PetscReal *largest)
{
  ExtensionParts     parts;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  PetscCall(VecGetArrayRead(x, &values));
  *largest = DBL_MIN;
  for (PetscInt i = 0; i < parts.pencil->pattern.n; i++) *largest = PetscMax(*largest, PetscAbsScalar(values[i * parts.axis->m]));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(ReduceReals(parts.pencil->comm, MPIU_MAX, 1, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateError(KSP ksp, const StoppingState *state, PetscReal *error)
{
  Mat          A = state->added.A;
  PetscBool    known;
  PetscReal    size = 1;
  MatNullSpace null;
  Vec          x, r;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(TraceCGEstimateError(ksp, error, &known));
  if (known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(A, &x, &r));
  PetscCall(KSPBuildSolution(ksp, x, NULL));
  PetscCall(LargestInTrace(A, x, &size));
  PetscCall(MatResidual(A, state->b, x, r));
  PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, r));
  PetscCall(PCApply(pc, r, x));
  if (null) PetscCall(MatNullSpaceRemove(null, x));
  PetscCall(LargestInTrace(A, x, error));
  *error = PetscMin(*error, size) / size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTrace(KSP ksp, PetscInt iteration, StoppingState *state, KSPConvergedReason *reason)
{
  const PetscReal accuracy = state->added.accuracy;
  PetscReal       error    = 1;

  PetscFunctionBegin;
  if (iteration > SLOW && state->added.slowRtol > 0 && state->outcome->reduction > state->added.slowRtol) {
    *reason = KSP_CONVERGED_ITERATING;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(EstimateError(ksp, state, &error));
  if (safety * error <= accuracy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "The norm is small enough, but u still has a relative error of about %g\n", (double)error));
  if (!StallTestUpdate(&state->halved, iteration, error, PATIENCE) && state->outcome->reduction > exhausted)
    *reason = KSP_CONVERGED_ITERATING;
  else if (error > leniency * accuracy) {
    *reason               = KSP_DIVERGED_BREAKDOWN;
    state->outcome->error = error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a divergence, a stop would let -ksp_error_if_not_converged hide the monitor's error. */
static PetscErrorCode CallMonitor(KSP ksp, PetscInt iteration, PetscReal norm, StoppingState *state, KSPConvergedReason *reason)
{
  const Monitor monitor = state->added.monitor;
  PetscBool     told;

  PetscFunctionBegin;
  if (!state->status) state->status = abs((int)monitor.call(iteration, norm, monitor.ctx));
  PetscCall(TraceCGStop(ksp, (PetscBool)(state->status != 0), &told));
  if (told) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)ksp), MPI_MAX, 1, &state->status));
  if (state->status) *reason = KSP_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context stays that of the KSP's own test, since KSPTSIRM hands it to KSPConvergedDefault() directly. */
static PetscErrorCode Test(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  StoppingState  *state = ObjectGetAttached((PetscObject)ksp, stateName);
  const PetscBool usual = (PetscBool)(state->test == KSPConvergedDefault);

  PetscFunctionBegin;
  PetscCall(state->test(ksp, iteration, norm, reason, ctx));
  if (iteration == 0) state->firstNorm = norm;
  state->outcome->reduction = isnormal(state->firstNorm) && isfinite(norm) ? norm / state->firstNorm : 0;
  if (*reason == KSP_CONVERGED_RTOL && usual && state->added.accuracy > 0 && norm > 0)
    PetscCall(TestTrace(ksp, iteration, state, reason));
  if (*reason == KSP_CONVERGED_ITERATING && usual && iteration > 0 && iteration == state->added.budget) {
    *reason              = KSP_CONVERGED_ITS; /* a divergence could raise an error */
    state->outcome->slow = PETSC_TRUE;
  }
  if (state->added.monitor.call) PetscCall(CallMonitor(ksp, iteration, norm, state, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoppingTestSolve(KSP ksp, StoppingTest test, Vec b, Vec x, Outcome *outcome)
{
  MPI_Comm       comm  = PetscObjectComm((PetscObject)ksp);
  StoppingState  state = {.added = test, .b = b, .halved = StallTestStart(0), .outcome = outcome};
  ContextDestroy destroy;
  PetscErrorCode status;
  void          *ctx;

  PetscFunctionBegin;
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &state.test, &ctx, &destroy));
  PetscCall(KSPSetConvergenceTest(ksp, Test, ctx, NULL));
  PetscCall(ObjectAttach((PetscObject)ksp, stateName, &state, NULL));
  status = KSPSolve(ksp, b, x);
  PetscCall(PetscObjectCompose((PetscObject)ksp, stateName, NULL));
  PetscCall(KSPSetConvergenceTest(ksp, state.test, ctx, destroy));
  PetscCall(status);
  if (test.monitor.call) PetscCall(ReduceInts(comm, MPI_MAX, 1, &state.status));
  PetscCheck(!state.status, comm, (PetscErrorCode)state.status, "The monitor stopped the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}
