/* Copying and freeing the settings, and what can be read from them alone. */
#include "problem/space/settings.h"
#include "fem/field/values.h"

const char *const axisNames[] = {"fitted", "graded", "modified", "uniform"};

PetscErrorCode SettingsCopy(const Settings *settings, Settings *copy)
{
  const Conditions *c   = &settings->conditions;
  KSP               ksp = copy->solver.ksp;

  PetscFunctionBegin;
  *copy            = *settings;
  copy->solver.ksp = ksp;
  copy->conditions = (Conditions){.nsides = c->nsides, .edge = c->edge};
  PetscCall(PetscArrayzero(copy->terms, TERMS));
  PetscCall(PetscObjectReference((PetscObject)copy->dm));
  PetscCall(PetscArraycpy(copy->conditions.sides, c->sides, c->nsides));
  PetscCall(SettingsSetGroups(copy, c->ngroups, (const char *const *)c->groups, c->ofGroup));
  for (int t = 0; t < TERMS; t++) PetscCall(FunctionCreatePortable(&settings->terms[t], c->edge, &copy->terms[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsDropDomain(Settings *settings)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&settings->dm));
  PetscCall(UserMatricesDestroy(&settings->matrices));
  for (; settings->nnull > 0; settings->nnull--) PetscCall(VecDestroy(&settings->null[settings->nnull - 1]));
  PetscCall(PetscFree(settings->null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsReset(Settings *settings)
{
  PetscFunctionBegin;
  PetscCall(SettingsDropDomain(settings));
  PetscCall(SettingsSetGroups(settings, 0, NULL, NULL));
  for (int t = 0; t < TERMS; t++) PetscCall(ValuesDestroy(&settings->terms[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettingsSetGroups(Settings *settings, PetscInt n, const char *const groups[], const FracMGBoundary conditions[])
{
  Conditions *c = &settings->conditions;

  PetscFunctionBegin;
  for (; c->ngroups > 0; c->ngroups--) PetscCall(PetscFree(c->groups[c->ngroups - 1]));
  PetscCall(PetscFree2(c->groups, c->ofGroup));
  if (n > 0) PetscCall(PetscMalloc2(n, &c->groups, n, &c->ofGroup));
  for (; c->ngroups < n; c->ngroups++) {
    PetscCall(PetscStrallocpy(groups[c->ngroups], &c->groups[c->ngroups]));
    c->ofGroup[c->ngroups] = conditions[c->ngroups];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec SettingsNodalTerm(const Settings *settings, FracMGTerm term)
{
  const Values *values = settings->terms[term].values;

  return values && values->where == FRACMG_AT_NODES ? values->given : NULL;
}

Form SettingsStiffnessForm(const Settings *settings)
{
  const Function *terms  = settings->terms;
  const PetscBool tensor = (PetscBool)(terms[FRACMG_DIFFUSION_TENSOR].evaluate != NULL);

  return (Form){&terms[tensor ? FRACMG_DIFFUSION_TENSOR : FRACMG_DIFFUSION],
                terms[FRACMG_REACTION].evaluate ? &terms[FRACMG_REACTION] : NULL, &terms[FRACMG_ROBIN_WEIGHT], tensor};
}

PetscErrorCode SettingsGetTolerance(const Settings *settings, Tolerance *tolerance)
{
  PetscReal atol;

  PetscFunctionBegin;
  *tolerance = (Tolerance){0};
  PetscCall(KSPGetTolerances(settings->solver.ksp, &tolerance->rtol, &atol, NULL, NULL));
  if (!settings->rtolGiven && tolerance->rtol == SettingsDefaultRtol(settings) && atol == 0) tolerance->accuracy = settings->rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}
