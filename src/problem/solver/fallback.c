/*
  What to do where multigrid is slow. First the nodes of sliver cells become coarse points on every level. If that is not enough,
  the direct fallback factors K + p M for each pole p of the axis, unless a count of flops says that iterating on is cheaper.
  If that fails beside a V, the whole extension is factored.
*/
#include "core/sys/collective.h"
#include "mat/pencil/spectrum.h"
#include "plugin/coarsen/hierarchy.h"
#include "plugin/fracmg/pcfracmg.h"
#include "problem/solver/solver.h"

/* The iterations to the default tolerance after which each fallback is tried. A K that suits multigrid takes about 12. */
static const PetscReal sliverBudget = 25, factorBudget = 50, usualRtol = 1e-8;

static const PetscReal flopsPerEntry = 30;   /* of K, in one iteration on one pole */
static const PetscReal factorSpeed   = 5;    /* a factorisation does so many flops in the time that an iteration does one */
static const PetscReal maxWholeFlops = 2e11; /* of the whole extension's factor: a few minutes */
static const PetscInt  patientLimit  = 500;  /* a user who allows fewer iterations has asked for an early failure */

/* A dense K has this many entries in a row, and this share of all. */
static const PetscReal longRow = 100, denseShare = 0.25;

PetscErrorCode FallbackAnticipate(Pencil *pencil, Fallback *fallback)
{
  PetscReal  length = (PetscReal)pencil->nentries / (PetscReal)pencil->N;
  PetscBool  dominant;
  FactorCost cost;

  PetscFunctionBegin;
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 1, &length));
  if (length < longRow || length < denseShare * (PetscReal)pencil->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilIsDominant(pencil, &dominant));
  if (dominant) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesEstimate(pencil, 0, &cost));
  if (cost.fits) fallback->choice = FALLBACK_DIRECT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayKeepSlivers(const Solver *solver, const Pencil *pencil)
{
  return (PetscBool)(pencil->slivers && solver->fallback.flopBudget == 0);
}

static PetscErrorCode GetTolerance(const Solver *solver, PetscReal *rtol)
{
  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, rtol, NULL, NULL, NULL));
  *rtol = PetscClipInterval(*rtol, PETSC_MACHINE_EPSILON, usualRtol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FallbackGetBudget(const Solver *solver, PetscInt *budget)
{
  ExtensionParts parts;
  PetscBool      may;
  PetscReal      rtol;
  PC             pc;

  PetscFunctionBegin;
  *budget = 0;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(MultigridMayFactor(pc, &may));
  if (!may || solver->fallback.choice != FALLBACK_UNDECIDED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetTolerance(solver, &rtol));
  *budget = (PetscInt)lround(MayKeepSlivers(solver, parts.pencil) ? sliverBudget * PetscLogReal(rtol) / PetscLogReal(usualRtol)
                                                                  : factorBudget);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that a whole solve would take at the present rate, and the flops of a pole's factor that take as long. */
typedef struct {
  PetscReal iterations, flops;
} Forecast;

static PetscErrorCode Extrapolate(const SolverAttempt *attempt, Forecast *forecast)
{
  const PetscReal reduction = attempt->outcome.reduction;
  ExtensionParts  parts;
  PetscReal       entries, rtol;
  PetscInt        done;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(attempt->solver->A, &parts));
  PetscCall(KSPGetIterationNumber(attempt->solver->ksp, &done));
  PetscCall(GetTolerance(attempt->solver, &rtol));
  entries = (PetscReal)parts.pencil->nentries;
  PetscCall(ReduceReals(parts.pencil->comm, MPIU_SUM, 1, &entries));
  forecast->iterations =
    reduction > 0 && reduction < 1 ? (PetscReal)done * PetscLogReal(rtol) / PetscLogReal(reduction) : (PetscReal)INT_MAX;
  forecast->flops = factorSpeed * forecast->iterations * flopsPerEntry * entries;
  PetscCall(PetscInfo(attempt->solver->ksp, "Multigrid needs about %.3g iterations\n", (double)forecast->iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSlowWithSlivers(void *ctx, PetscBool *fires)
{
  const SolverAttempt *attempt = ctx;
  ExtensionParts       parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(attempt->solver->A, &parts));
  *fires = (PetscBool)(attempt->overBudget && MayKeepSlivers(attempt->solver, parts.pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new levels serve later solves too, so they may cost more than this one would. */
static PetscErrorCode KeepSlivers(void *ctx)
{
  const PetscReal      solves   = 4;
  const SolverAttempt *attempt  = ctx;
  Forecast             forecast = {0};

  PetscFunctionBegin;
  PetscCall(Extrapolate(attempt, &forecast));
  PetscCall(PetscInfo(attempt->solver->ksp, "Keeping the nodes of sliver cells as coarse points\n"));
  attempt->solver->fallback.flopBudget = solves * forecast.flops;
  PetscCall(SolverSetUp(attempt->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSlow(void *ctx, PetscBool *fires)
{
  const SolverAttempt *attempt = ctx;

  *fires = (PetscBool)(attempt->overBudget && !attempt->tolerance.mayFail);
  return PETSC_SUCCESS;
}

/* The direct fallback replaces V by its mean. It is a poor preconditioner if V varies by far more than the least of L^s. */
static PetscErrorCode PotentialVariesStrongly(const Solver *solver, ExtensionParts parts, PetscBool *varies)
{
  const PetscReal strong = 100;
  Diagonals       diagonals;

  PetscFunctionBegin;
  *varies = PETSC_FALSE;
  if (!parts.V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetDiagonals(solver->A, &diagonals));
  *varies =
    (PetscBool)(diagonals.largestV - diagonals.meanV > strong * AxisSymbol(parts.axis, parts.axis->lo) + diagonals.meanV / strong);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConsiderFactors(void *ctx)
{
  Solver        *solver   = ((SolverAttempt *)ctx)->solver;
  Forecast       forecast = {0};
  ExtensionParts parts;
  PetscInt       done, most;
  PetscBool      varies = PETSC_FALSE;
  FactorCost     cost;

  PetscFunctionBegin;
  PetscCall(Extrapolate(ctx, &forecast));
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(KSPGetTolerances(solver->ksp, NULL, NULL, NULL, &most));
  PetscCall(PolesEstimate(parts.pencil, parts.axis->m, &cost));
  PetscCall(PotentialVariesStrongly(solver, parts, &varies));
  if (!cost.fits) solver->fallback.choice = FALLBACK_TOO_LARGE;
  else if (done < most && 2 * forecast.iterations < (PetscReal)most && (varies || forecast.flops < cost.flops))
    solver->fallback.choice = FALLBACK_DECLINED;
  else solver->fallback.choice = FALLBACK_DIRECT;
  PetscCall(
    PetscInfo(solver->ksp, "A pole's factor %s, and takes %.3g flops\n", cost.fits ? "fits" : "does not fit", (double)cost.flops));
  PetscCall(SolverSetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  What is left after a failure. The forecast does not see the low modes that the cycle misses, each of which stalls CG at every pole
  below it. Nor does a smoother or V's mean serve a large V on part of a cell of high order, whose matrix is nearly singular.
*/
static PetscErrorCode ChooseLastResort(const Solver *solver, Fallback *next)
{
  ExtensionParts parts;
  FactorCost     cost = {0};
  PetscMPIInt    size;

  PetscFunctionBegin;
  *next = solver->fallback;
  if (next->choice != FALLBACK_DECLINED && next->choice != FALLBACK_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCallMPI(MPI_Comm_size(parts.pencil->comm, &size));
  if (parts.V && next->choice == FALLBACK_DIRECT)
    PetscCall(PolesEstimate(parts.pencil, size * parts.axis->m * parts.axis->m, &cost));
  next->choice =
    cost.fits && cost.flops * PetscPowRealInt((PetscReal)parts.axis->m, 3) <= maxWholeFlops ? FALLBACK_WHOLE : FALLBACK_DIRECT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailedAfterAll(void *ctx, PetscBool *fires)
{
  const SolverAttempt *attempt = ctx;
  KSPConvergedReason   reason;
  PetscInt             iterations;
  Fallback             next;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(attempt->solver->ksp, &reason));
  PetscCall(KSPGetIterationNumber(attempt->solver->ksp, &iterations));
  if (attempt->tolerance.mayFail ||
      (attempt->outcome.error == 0 && reason != KSP_DIVERGED_DTOL && (reason != KSP_DIVERGED_ITS || iterations < patientLimit)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChooseLastResort(attempt->solver, &next));
  *fires = (PetscBool)(next.choice != attempt->solver->fallback.choice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeLastResort(void *ctx)
{
  Solver *solver = ((SolverAttempt *)ctx)->solver;

  PetscFunctionBegin;
  PetscCall(ChooseLastResort(solver, &solver->fallback));
  PetscCall(SolverSetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Retry fallbackRetries[] = {
  {IsSlowWithSlivers, KeepSlivers, 1}, {IsSlow, ConsiderFactors, 1}, {FailedAfterAll, TakeLastResort, 2}, {0}};
