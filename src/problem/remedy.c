#include "problem/remedy.h"
#include "krylov/renew.h"
#include "mg/pcfracmg.h"
#include "mg/poles.h"
#include "support/collective.h"

enum {
  BUDGET = 50 /* iterations; a K that suits multigrid takes a third of that */
};

static const PetscReal flopsPerEntry = 30; /* of K, in one iteration on one pole */
static const PetscReal factorSpeed   = 5;  /* a factorisation does so many flops in the time that an iteration does one */

static PetscErrorCode Inspect(const Solver *solver, ExtensionParts *parts, PetscBool *open)
{
  PetscBool has;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, parts));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCFracMGMayFactor(pc, open, &has));
  if (has || parts->base->remedy == REMEDY_NONE) *open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemedyGetBudget(const Solver *solver, PetscInt *budget)
{
  ExtensionParts parts;
  PetscBool      open;

  PetscFunctionBegin;
  PetscCall(Inspect(solver, &parts, &open));
  *budget = open && parts.base->remedy != REMEDY_PATIENCE ? BUDGET : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decide(const Solver *solver, ExtensionParts parts, PetscReal reduction)
{
  Base      *base    = parts.base;
  PetscReal  entries = (PetscReal)base->nentries, rtol, needed = PETSC_MAX_REAL;
  PetscInt   done, most;
  FactorCost cost;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, NULL, NULL, &most));
  PetscCall(ReduceReals(base->comm, MPIU_SUM, 1, &entries));
  PetscCall(PolesEstimate(base, parts.axis->m, &cost));
  rtol = PetscClipInterval(rtol, PETSC_MACHINE_EPSILON, 1e-8);
  if (reduction > 0 && reduction < 1) needed = (PetscReal)done * PetscLogReal(rtol) / PetscLogReal(reduction);
  if (!cost.fits) base->remedy = REMEDY_NONE;
  else if (done < most && 2 * needed < (PetscReal)most && factorSpeed * needed * flopsPerEntry * entries < cost.flops)
    base->remedy = REMEDY_PATIENCE;
  else base->remedy = REMEDY_FACTORS;
  PetscCall(PetscInfo(solver->ksp, "Multigrid needs about %.3g iterations; a pole's factor %s, and takes %.3g flops\n",
                      (double)needed, cost.fits ? "fits" : "does not fit", (double)cost.flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemedyApply(Solver *solver, PetscReal reduction, PetscBool *again)
{
  ExtensionParts parts;
  Mat            A, pmat;
  PetscInt       done;

  PetscFunctionBegin;
  PetscCall(Inspect(solver, &parts, again));
  PetscCall(KSPGetIterationNumber(solver->ksp, &done));
  if (done < BUDGET) *again = PETSC_FALSE;
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  if (parts.base->remedy != REMEDY_FACTORS) PetscCall(Decide(solver, parts, reduction));
  if (parts.base->remedy != REMEDY_FACTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(solver->ksp, &A, &pmat));
  PetscCall(KSPRenew(solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, A, pmat));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
