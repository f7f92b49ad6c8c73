/* What to do where multigrid is slow: keep the rows of thin cells on every level, or else factor each pole. */
#include "core/sys/collective.h"
#include "mat/pencil/spectrum.h"
#include "plugin/coarsen/poles.h"
#include "plugin/fracmg/pcfracmg.h"
#include "problem/solver/solver.h"

/* The iterations to the default tolerance after which each fallback is tried. A K that suits multigrid takes about 12. */
static const PetscReal sliverBudget = 25, factorBudget = 50, usualRtol = 1e-8;

static const PetscReal flopsPerEntry = 30; /* of K, in one iteration on one pole */
static const PetscReal factorSpeed   = 5;  /* a factorisation does so many flops in the time that an iteration does one */

/* A dense K has this many entries in a row, and this share of all. */
static const PetscReal longRow = 100, denseShare = 0.25;

PetscErrorCode FallbackAnticipate(Pencil *pencil)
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
  if (cost.fits) pencil->fallback = FALLBACK_FACTORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayRebind(const Solver *solver, const Pencil *pencil)
{
  return (PetscBool)(pencil->slivers && !solver->rebound && pencil->fallback == FALLBACK_UNNEEDED);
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
  PetscBool      may, has;
  PetscReal      rtol;
  PC             pc;

  PetscFunctionBegin;
  *budget = 0;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(MultigridMayFactor(pc, &may, &has));
  if (!may || has || parts.pencil->fallback == FALLBACK_NONE || parts.pencil->fallback == FALLBACK_PATIENCE)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetTolerance(solver, &rtol));
  *budget =
    (PetscInt)lround(MayRebind(solver, parts.pencil) ? sliverBudget * PetscLogReal(rtol) / PetscLogReal(usualRtol) : factorBudget);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that a whole solve would take at the present rate, and the flops of a pole's factor that take as long. */
typedef struct {
  PetscReal iterations, flops;
} Forecast;

static PetscErrorCode Extrapolate(const Solver *solver, const Pencil *pencil, PetscReal reduction, Forecast *forecast)
{
  PetscReal entries = (PetscReal)pencil->nentries, rtol;
  PetscInt  done;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(GetTolerance(solver, &rtol));
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 1, &entries));
  forecast->iterations =
    reduction > 0 && reduction < 1 ? (PetscReal)done * PetscLogReal(rtol) / PetscLogReal(reduction) : (PetscReal)INT_MAX;
  forecast->flops = factorSpeed * forecast->iterations * flopsPerEntry * entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse pencils are made again, and serve every later solve, so they may cost more than this one would. */
static PetscErrorCode Rebind(Solver *solver, Pencil *pencil, Forecast forecast)
{
  const PetscReal solves = 4;

  PetscFunctionBegin;
  solver->rebound = PETSC_TRUE;
  if (pencil->flopBudget > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    PetscInfo(solver->ksp, "Multigrid needs about %.3g iterations, and there are thin cells\n", (double)forecast.iterations));
  pencil->flopBudget = solves * forecast.flops;
  PetscCall(PetscContainerDestroy(&pencil->attachment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors heed only the mean of V, so beside one that varies far more than L^s is small they may be slower than multigrid. */
static PetscErrorCode PotentialDefeatsFactors(const Solver *solver, ExtensionParts parts, PetscBool *defeats)
{
  const PetscReal strong = 100;
  Diagonals       diagonals;

  PetscFunctionBegin;
  *defeats = PETSC_FALSE;
  if (!parts.V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtensionGetDiagonals(solver->A, &diagonals));
  *defeats =
    (PetscBool)(diagonals.largestV - diagonals.meanV > strong * AxisSymbol(parts.axis, parts.axis->lo) + diagonals.meanV / strong);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decide(const Solver *solver, ExtensionParts parts, Forecast forecast)
{
  Pencil    *pencil = parts.pencil;
  PetscInt   done, most;
  PetscBool  defeated = PETSC_FALSE;
  FactorCost cost;

  PetscFunctionBegin;
  if (pencil->fallback == FALLBACK_FACTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(KSPGetTolerances(solver->ksp, NULL, NULL, NULL, &most));
  PetscCall(PolesEstimate(pencil, parts.axis->m, &cost));
  PetscCall(PotentialDefeatsFactors(solver, parts, &defeated));
  if (!cost.fits) pencil->fallback = FALLBACK_NONE;
  else if (done < most && 2 * forecast.iterations < (PetscReal)most && (defeated || forecast.flops < cost.flops))
    pencil->fallback = FALLBACK_PATIENCE;
  else pencil->fallback = FALLBACK_FACTORS;
  PetscCall(PetscInfo(solver->ksp, "Multigrid needs about %.3g iterations; a pole's factor %s, and takes %.3g flops\n",
                      (double)forecast.iterations, cost.fits ? "fits" : "does not fit", (double)cost.flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FallbackApply(Solver *solver, PetscReal reduction, PetscBool *again)
{
  ExtensionParts parts;
  Forecast       forecast = {0};
  PetscBool      rebind;
  Mat            A, pmat;
  PetscInt       done, budget;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(FallbackGetBudget(solver, &budget));
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  rebind = MayRebind(solver, parts.pencil);
  *again = (PetscBool)(budget > 0 && done >= budget && (rebind || !solver->mayFail));
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Extrapolate(solver, parts.pencil, reduction, &forecast));
  PetscCall(rebind ? Rebind(solver, parts.pencil, forecast) : Decide(solver, parts, forecast));
  if (!rebind && parts.pencil->fallback != FALLBACK_FACTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(solver->ksp, &A, &pmat));
  PetscCall(RenewKSP(solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
