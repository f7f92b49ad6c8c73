#include "problem/solver/fallback.h"
#include "mat/pencil/spectrum.h"
#include "problem/solver/renew.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/coarsen/poles.h"
#include "core/sys/collective.h"

/* The iterations to the default tolerance after which each remedy is tried. A K that suits multigrid takes about 12. */
static const PetscReal sliverBudget = 25, factorBudget = 50, usualRtol = 1e-8;

static const PetscReal flopsPerEntry = 30; /* of K, in one iteration on one pole */
static const PetscReal factorSpeed   = 5;  /* a factorisation does so many flops in the time that an iteration does one */

/* A dense K has this many entries in a row, and this share of all. */
static const PetscReal longRow = 100, denseShare = 0.25;

PetscErrorCode RemedyAnticipate(Base *base)
{
  PetscReal  length = (PetscReal)base->nentries / (PetscReal)base->N;
  PetscBool  dominant;
  FactorCost cost;

  PetscFunctionBegin;
  PetscCall(ReduceReals(base->comm, MPIU_SUM, 1, &length));
  if (length < longRow || length < denseShare * (PetscReal)base->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BaseIsDominant(base, &dominant));
  if (dominant) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesEstimate(base, 0, &cost));
  if (cost.fits) base->remedy = REMEDY_FACTORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayRebind(const Solver *solver, const Base *base)
{
  return (PetscBool)(base->slivers && !solver->rebound && base->remedy == REMEDY_UNNEEDED);
}

static PetscErrorCode GetTolerance(const Solver *solver, PetscReal *rtol)
{
  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, rtol, NULL, NULL, NULL));
  *rtol = PetscClipInterval(*rtol, PETSC_MACHINE_EPSILON, usualRtol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemedyGetBudget(const Solver *solver, PetscInt *budget)
{
  ExtensionParts parts;
  PetscBool      may, has;
  PetscReal      rtol;
  PC             pc;

  PetscFunctionBegin;
  *budget = 0;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCFracMGMayFactor(pc, &may, &has));
  if (!may || has || parts.base->remedy == REMEDY_NONE || parts.base->remedy == REMEDY_PATIENCE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetTolerance(solver, &rtol));
  *budget =
    (PetscInt)lround(MayRebind(solver, parts.base) ? sliverBudget * PetscLogReal(rtol) / PetscLogReal(usualRtol) : factorBudget);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that a whole solve would take at the present rate, and the flops of a pole's factor that take as long. */
typedef struct {
  PetscReal iterations, flops;
} Forecast;

static PetscErrorCode Extrapolate(const Solver *solver, const Base *base, PetscReal reduction, Forecast *forecast)
{
  PetscReal entries = (PetscReal)base->nentries, rtol;
  PetscInt  done;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(GetTolerance(solver, &rtol));
  PetscCall(ReduceReals(base->comm, MPIU_SUM, 1, &entries));
  forecast->iterations =
    reduction > 0 && reduction < 1 ? (PetscReal)done * PetscLogReal(rtol) / PetscLogReal(reduction) : (PetscReal)INT_MAX;
  forecast->flops = factorSpeed * forecast->iterations * flopsPerEntry * entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse bases are made again, and serve every later solve, so they may cost more than this one would. */
static PetscErrorCode Rebind(Solver *solver, Base *base, Forecast forecast)
{
  const PetscReal solves = 4;

  PetscFunctionBegin;
  solver->rebound = PETSC_TRUE;
  if (base->allowance > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    PetscInfo(solver->ksp, "Multigrid needs about %.3g iterations, and there are thin cells\n", (double)forecast.iterations));
  base->allowance = solves * forecast.flops;
  PetscCall(PetscContainerDestroy(&base->attachment));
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
  Base      *base = parts.base;
  PetscInt   done, most;
  PetscBool  defeated = PETSC_FALSE;
  FactorCost cost;

  PetscFunctionBegin;
  if (base->remedy == REMEDY_FACTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(KSPGetTolerances(solver->ksp, NULL, NULL, NULL, &most));
  PetscCall(PolesEstimate(base, parts.axis->m, &cost));
  PetscCall(PotentialDefeatsFactors(solver, parts, &defeated));
  if (!cost.fits) base->remedy = REMEDY_NONE;
  else if (done < most && 2 * forecast.iterations < (PetscReal)most && (defeated || forecast.flops < cost.flops))
    base->remedy = REMEDY_PATIENCE;
  else base->remedy = REMEDY_FACTORS;
  PetscCall(PetscInfo(solver->ksp, "Multigrid needs about %.3g iterations; a pole's factor %s, and takes %.3g flops\n",
                      (double)forecast.iterations, cost.fits ? "fits" : "does not fit", (double)cost.flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemedyApply(Solver *solver, PetscReal reduction, PetscBool *again)
{
  ExtensionParts parts;
  Forecast       forecast = {0};
  PetscBool      rebind;
  Mat            A, pmat;
  PetscInt       done, budget;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  PetscCall(RemedyGetBudget(solver, &budget));
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  rebind = MayRebind(solver, parts.base);
  *again = (PetscBool)(budget > 0 && done >= budget && (rebind || !solver->tentative));
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Extrapolate(solver, parts.base, reduction, &forecast));
  PetscCall(rebind ? Rebind(solver, parts.base, forecast) : Decide(solver, parts, forecast));
  if (!rebind && parts.base->remedy != REMEDY_FACTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(solver->ksp, &A, &pmat));
  PetscCall(KSPRenew(solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
