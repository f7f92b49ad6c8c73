/*
  A hierarchical error estimate: the L2 difference between the solutions of two discretisations, scaled by the rate at which the
  error falls, plus the errors on which the two may agree.
*/
#include "analysis/adapt/adapt.h"

/* The auxiliary axis is this much finer than that of the solution, so that the difference shows that one's error. */
static const PetscReal finerAxis = 0.1;

/* No rate is trusted beyond that of a re-entrant corner, and no higher order to do more than halve the error. */
static const PetscReal cornerRate = 4.0 / 3, maxCredit = 2;

PetscErrorCode ProblemCopySettings(FracMG fm, FracMG to)
{
  Settings       copy = {.solver.ksp = to->solver.ksp};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SpaceBindTerms(&fm->space));
  status = SettingsCopy(&fm->settings, &copy);
  PetscCall(SettingsReset(status ? &copy : &to->settings));
  PetscCall(status);
  to->settings    = copy;
  to->settings.lo = to->settings.hi = 0;
  to->settings.rtolGiven            = PETSC_FALSE;
  PetscCall(ProblemOutdate(to, STALE_PENCIL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mean that fm has accepted as its discretisation's error is no fault in the auxiliary problem. */
PetscErrorCode ProblemCreateAuxiliary(FracMG fm, PetscReal rtol)
{
  Settings *settings;

  PetscFunctionBegin;
  PetscCheck(PowersHighest(&fm->settings.powers) > 0, Comm(fm), PETSC_ERR_SUP,
             "An estimate needs a positive exponent in -frac_powers, since u is otherwise no smoother than f");
  PetscCall(FracMGCreate(Comm(fm), &fm->auxiliary));
  PetscCall(ProblemCopySettings(fm, fm->auxiliary));
  settings                   = &fm->auxiliary->settings;
  settings->auxiliary        = PETSC_TRUE;
  settings->removeMean       = PETSC_TRUE;
  settings->axis             = FRACMG_AXIS_FITTED;
  settings->rtol             = PetscMax(rtol, FINEST_AXIS);
  settings->solver.assembled = PETSC_FALSE;
  PetscCall(KSPSetTolerances(settings->solver.ksp, SettingsDefaultRtol(settings), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Misplaced data would pass for pollution, which therefore counts only where the error at interfaces is small. */
static PetscErrorCode Compare(FracMG fm, DiscreteFunction coarse, DiscreteFunction fine, Indicators *indicators)
{
  const PetscBool halved = (PetscBool)(SettingsOrder(&fm->settings) == SettingsOrder(&fm->auxiliary->settings));
  const PetscReal degree = (PetscReal)SettingsOrder(&fm->settings) / (halved && coarse.space == &fm->space ? 2 : 1);
  Interpolant    *other;
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(InterpolantCreateFromVec(coarse.space->mesh, coarse.u, &other));
  status = IndicatorsSetUp(fine.space->mesh, fine.u, other, indicators);
  if (!status) status = IndicatorsAddHidden(indicators, fm->auxiliary, degree);
  if (!status && indicators->interface < indicators->difference / 10)
    status = IndicatorsAddPollution(indicators, coarse, other, fine);
  PetscCall(FracMGInterpolantDestroy(&other));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The difference between the two solutions, over the error of fm. Beside a singularity the error falls as the rate's power of the
  cells' width, and as twice that power of the order. What a higher order adds is about orthogonal to what it leaves.
*/
static PetscReal DifferencePerError(FracMG fm, PetscBool auxiliaryIsFiner)
{
  const PetscReal order = (PetscReal)SettingsOrder(&fm->settings), rate = PetscMin(BoundaryRate(fm), cornerRate);

  if (SettingsOrder(&fm->auxiliary->settings) == SettingsOrder(&fm->settings))
    return auxiliaryIsFiner ? 1 - PetscPowReal(2, -rate) : PetscPowReal(2, rate) - 1;
  if (auxiliaryIsFiner) return PetscSqrtReal(1 - PetscPowReal(order / (order + 1), 4 * rate));
  return PetscClipInterval(PetscSqrtReal(PetscPowReal(order / (order - 1), 4 * rate) - 1), 1, maxCredit);
}

PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate)
{
  DiscreteFunction own = {&fm->space, u}, auxiliary = {&fm->auxiliary->space, NULL};
  PetscErrorCode   status;

  PetscFunctionBegin;
  *indicators = (Indicators){0};
  PetscCall(FracMGCreateVec(fm->auxiliary, &auxiliary.u));
  status = FracMGSolve(fm->auxiliary, NULL, auxiliary.u);
  if (!status) status = auxiliaryIsFiner ? Compare(fm, own, auxiliary, indicators) : Compare(fm, auxiliary, own, indicators);
  PetscCall(VecDestroy(&auxiliary.u));
  PetscCall(status);
  indicators->difference /= DifferencePerError(fm, auxiliaryIsFiner);
  *estimate =
    PetscSqrtReal(PetscSqr(indicators->difference) + PetscSqr(indicators->tail) + PetscSqr(fm->auxiliary->inverse->axisError)) +
    indicators->interface;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineAuxiliary(FracMG fm)
{
  PetscInt present;
  DM       dm;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(fm->space.mesh, &present));
  if (ShapesAllowHighOrder(present) && !fm->space.mesh->spanned)
    PetscFunctionReturn(FracMGSetOrder(fm->auxiliary, SettingsOrder(&fm->settings) + 1));
  PetscCall(RemeshUniformly(fm->space.mesh, &dm));
  PetscCall(FracMGSetDM(fm->auxiliary, dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGEstimateError(FracMG fm, Vec u, PetscReal *estimate)
{
  Indicators     indicators = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "An estimate"));
  PetscCall(ProblemCheckVec(fm, u, "The solution u", PETSC_TRUE));
  status = ProblemCreateAuxiliary(fm, finerAxis * fm->settings.rtol);
  if (!status) status = RefineAuxiliary(fm);
  if (!status) status = ProblemCompareWithAuxiliary(fm, u, PETSC_TRUE, &indicators, estimate);
  IndicatorsReset(&indicators);
  PetscCall(FracMGDestroy(&fm->auxiliary));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
