/* The setters of boundary conditions and of the terms of the equation. */
#include "fem/field/values.h"
#include "problem/api/problem.h"

static const char *const termNames[TERMS] = {"The diffusion a",  "The diffusion tensor a", "The reaction c",      "The potential V",
                                             "The Robin weight", "The boundary value",     "The domain function", "The flux",
                                             "The source f",     "The initial value"};

PetscErrorCode FracMGSetBoundary(FracMG fm, PetscInt n, const FracMGBoundary sides[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(n == 1 || n == 2 || n == 4 || n == 6, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "Give one boundary condition, or one per side, not %" PetscInt_FMT, n);
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck((unsigned)sides[i] <= FRACMG_PERIODIC, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown boundary condition %d",
               (int)sides[i]);
    PetscCheck(n == 1 || (sides[i] == FRACMG_PERIODIC) == (sides[i ^ 1] == FRACMG_PERIODIC), Comm(fm), PETSC_ERR_USER_INPUT,
               "A periodic side needs its partner, but only one side along %c is periodic", "xyz"[i / 2]);
  }
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(PetscArraycpy(fm->settings.conditions.sides, sides, n));
  fm->settings.conditions.nsides = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetGroupBoundary(FracMG fm, PetscInt n, const char *const groups[], const FracMGBoundary conditions[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  for (PetscInt i = 0; i < n; i++)
    PetscCheck((unsigned)conditions[i] < FRACMG_PERIODIC, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
               "The group \"%.100s\" takes a Dirichlet, Neumann or Robin condition; -frac_mesh_periodic joins periodic sides",
               groups[i]);
  PetscCall(ProblemOutdate(fm, STALE_MESH));
  PetscCall(SettingsSetGroups(&fm->settings, n, groups, conditions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetDomainBoundary(FracMG fm, FracMGBoundary condition)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(condition == FRACMG_DIRICHLET || condition == FRACMG_NEUMANN, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "The edge of a mask takes a Dirichlet or a Neumann condition");
  if (condition != fm->settings.conditions.edge) PetscCall(ProblemOutdate(fm, STALE_MESH));
  fm->settings.conditions.edge = condition;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetFunction(FracMG fm, FracMGTerm term, FracMGFunction *function, void *ctx, const char name[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)term < TERMS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown term %d", (int)term);
  if (term == FRACMG_POTENTIAL) PetscCall(ProblemOutdate(fm, STALE_POTENTIAL));
  else if (term == FRACMG_BOUNDARY_VALUE || term == FRACMG_FLUX) PetscCall(ProblemOutdate(fm, STALE_LIFT));
  else if (term < FRACMG_SOURCE) PetscCall(ProblemOutdate(fm, term == FRACMG_DOMAIN ? STALE_MESH : STALE_PENCIL));
  if (term == FRACMG_SOURCE) fm->last.source.evaluate = NULL;
  if (term == FRACMG_DIFFUSION) PetscCall(ValuesDestroy(&fm->settings.terms[FRACMG_DIFFUSION_TENSOR]));
  if (term == FRACMG_DIFFUSION_TENSOR) PetscCall(ValuesDestroy(&fm->settings.terms[FRACMG_DIFFUSION]));
  PetscCall(ValuesDestroy(&fm->settings.terms[term]));
  fm->settings.terms[term] = FunctionNamed(function, ctx, name ? name : termNames[term]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetValues(FracMG fm, FracMGTerm term, FracMGLocation where, Vec values, const char name[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(values, VEC_CLASSID, 4);
  PetscCall(ProblemCheckComm(fm, (PetscObject)values, "The vector"));
  PetscCheck((unsigned)term < TERMS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown term %d", (int)term);
  if (!name) name = termNames[term];
  PetscCheck(where == FRACMG_AT_NODES || where == FRACMG_AT_CORNERS ||
               (where == FRACMG_AT_CELLS && (term <= FRACMG_POTENTIAL || term >= FRACMG_SOURCE)),
             Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "%s takes a value for each node, not for each cell", name);
  if (term == FRACMG_POTENTIAL && where == FRACMG_AT_NODES) PetscCall(ProblemCheckVec(fm, values, termNames[term], PETSC_TRUE));
  PetscCall(FracMGSetFunction(fm, term, NULL, NULL, NULL));
  PetscCall(ValuesCreate(values, where, term, name, &fm->settings.terms[term]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetPotential(FracMG fm, Vec v)
{
  return v ? FracMGSetValues(fm, FRACMG_POTENTIAL, FRACMG_AT_NODES, v, NULL)
           : FracMGSetFunction(fm, FRACMG_POTENTIAL, NULL, NULL, NULL);
}
