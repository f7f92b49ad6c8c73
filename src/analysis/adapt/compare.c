/*
  A hierarchical error estimate: the L2 difference between the solutions of two discretisations, scaled by the rate at which the
  error falls, plus the errors on which the two may agree.
*/
#include "analysis/adapt/adapt.h"

/* The auxiliary axis is this much finer than that of the solution, so that the difference shows that one's error. */
static const PetscReal finerAxis = 0.1;

/* No rate is trusted beyond that of a re-entrant corner, and no higher order to do more than halve the error. */
static const PetscReal cornerRate = 4.0 / 3, maxCredit = 2;

/*
  The auxiliary mesh of an estimate is fitted up to twice its first nodes and some spare ones. A large one takes few steps, and a
  small one as many more as add up to a fixed number of nodes.
*/
enum {
  FEW_FITTINGS  = 4,
  SPARE_NODES   = 10000,
  FITTING_NODES = 250000
};
/* The error in layers from which they are resolved: a part of the difference, or at most of u's norm, which they may falsify. */
static const PetscReal ofDifference = 0.7, ofNorm = 0.2;
/* Layers and data that stay unresolved may make up most of that norm. This much of it is taken to be true. */
static const PetscReal leastTrueNorm = 0.03;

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

/* Unresolved data would pass for pollution, which therefore counts only where their errors are small. */
static PetscErrorCode Compare(FracMG fm, DiscreteFunction coarse, DiscreteFunction fine, Indicators *indicators)
{
  const PetscBool halved = (PetscBool)(SettingsOrder(&fm->settings) == SettingsOrder(&fm->auxiliary->settings));
  const PetscReal degree = (PetscReal)SettingsOrder(&fm->settings) / (halved && coarse.space == &fm->space ? 2 : 1);
  Interpolant    *other;
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(InterpolantCreateFromVec(coarse.space->mesh, coarse.u, &other));
  status = IndicatorsSetUp(fine.space->mesh, fine.u, other, indicators);
  if (!status) status = IndicatorsAddHidden(indicators, fm->auxiliary, fine.u, degree);
  if (!status && indicators->interface < indicators->difference / 10 && indicators->tail < indicators->difference)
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
  const PetscReal other = (PetscReal)SettingsOrder(&fm->auxiliary->settings);

  if (other == order) return auxiliaryIsFiner ? 1 - PetscPowReal(2, -rate) : PetscPowReal(2, rate) - 1;
  if (auxiliaryIsFiner) return PetscSqrtReal(1 - PetscPowReal(order / other, 4 * rate));
  return PetscClipInterval(PetscSqrtReal(PetscPowReal(order / other, 4 * rate) - 1), 1, maxCredit);
}

PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate)
{
  DiscreteFunction own = {&fm->space, u}, auxiliary = {&fm->auxiliary->space, NULL};
  PetscReal        shown;
  PetscErrorCode   status;

  PetscFunctionBegin;
  *indicators = (Indicators){0};
  PetscCall(FracMGCreateVec(fm->auxiliary, &auxiliary.u));
  status = FracMGSolve(fm->auxiliary, NULL, auxiliary.u);
  if (!status) status = auxiliaryIsFiner ? Compare(fm, own, auxiliary, indicators) : Compare(fm, auxiliary, own, indicators);
  PetscCall(VecDestroy(&auxiliary.u));
  PetscCall(status);
  indicators->difference /= DifferencePerError(fm, auxiliaryIsFiner);
  /* What a finer solution resolves of a layer has the shape of what it leaves, so the two add up. */
  shown     = auxiliaryIsFiner ? indicators->difference + indicators->layer : hypot(indicators->difference, indicators->layer);
  *estimate = hypot(hypot(shown, indicators->tail), fm->auxiliary->inverse->axisError) + indicators->interface;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineAuxiliary(FracMG fm)
{
  PetscInt present;
  DM       dm;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(fm->space.mesh, &present));
  if (ShapesAllowHighOrder(present) && !fm->space.mesh->spanned)
    PetscFunctionReturn(FracMGSetOrder(fm->auxiliary, SettingsOrder(&fm->settings) + OrdersHigher(fm->space.mesh, &fm->settings)));
  PetscCall(RemeshUniformly(fm->space.mesh, &dm));
  PetscCall(FracMGSetDM(fm->auxiliary, dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh for the auxiliary problem with the cuts that it needs, and finer at its layers; or NULL. It spoils the indicators. */
static PetscErrorCode CreateFittedMesh(FracMG fm, Indicators *indicators, PetscInt maxNodes, DM *dm)
{
  const PetscReal allowed = PetscMin(ofDifference * indicators->difference, ofNorm);
  const SlabsAim  aim     = {allowed / 2, BoundaryRate(fm), indicators->mesh->order, maxNodes};
  PetscInt        present;

  PetscFunctionBegin;
  *dm = NULL;
  if (!indicators->uncut && !(indicators->layer > allowed)) PetscFunctionReturn(PETSC_SUCCESS);
  indicators->difference = indicators->interface = 0;
  for (Indicator *cell = indicators->cell, *end = cell + MeshCountListed(indicators->mesh); cell < end; cell++)
    cell->squared = cell->tail[0] = cell->tail[1] = cell->tail[2] = 0;
  PetscCall(MeshFindShapes(indicators->mesh, &present));
  if (indicators->mesh->lattice) PetscCall(SlabsRefine(indicators, aim, &(PetscReal){0}, dm));
  else if (CanBisect(present)) PetscCall(RemeshLocally(indicators, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(FracMG fm, Vec u, Indicators *indicators, PetscReal *estimate)
{
  PetscReal trueNorm;

  PetscFunctionBegin;
  PetscCall(ProblemCompareWithAuxiliary(fm, u, PETSC_TRUE, indicators, estimate));
  trueNorm  = PetscSqrtReal(PetscMax(1 - PetscSqr(indicators->layer) - PetscSqr(indicators->tail), PetscSqr(leastTrueNorm)));
  *estimate = PetscMax(*estimate, indicators->difference / trueNorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fitted mesh only sharpens the estimate, which therefore stays as it is if the solver fails on that. */
static PetscErrorCode EstimateAgain(FracMG fm, Vec u, Indicators *indicators, PetscReal *estimate, PetscBool *converged)
{
  PetscErrorCode status;
  char           message[MAX_MESSAGE_LENGTH] = "";

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(KeepErrorMessage, message));
  status = Estimate(fm, u, indicators, estimate);
  PetscCall(PetscPopErrorHandler());
  *converged = (PetscBool)!status;
  if (*converged || status == PETSC_ERR_NOT_CONVERGED) PetscFunctionReturn(PETSC_SUCCESS);
  SETERRQ(Comm(fm), status, "%s", message);
}

/* The errors at jumps and in layers are only guessed, so the auxiliary mesh is fitted to them until the difference shows them. */
static PetscErrorCode EstimateByFitting(FracMG fm, Vec u, Indicators *indicators, PetscReal *estimate)
{
  PetscInt  nodes, maxNodes;
  PetscBool converged = PETSC_TRUE;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(Estimate(fm, u, indicators, estimate));
  PetscCall(FracMGGetSizes(fm->auxiliary, NULL, &nodes, NULL, NULL));
  maxNodes = nodes + PetscMin(nodes + SPARE_NODES, PETSC_MAX_INT - nodes);
  for (PetscInt step = 0; converged && step < FEW_FITTINGS + FITTING_NODES / maxNodes; step++) {
    PetscCall(CreateFittedMesh(fm, indicators, maxNodes, &dm));
    if (!dm) break;
    IndicatorsReset(indicators);
    PetscCall(FracMGSetDM(fm->auxiliary, dm));
    PetscCall(DMDestroy(&dm));
    fm->auxiliary->settings.resolution.layers = 0;
    PetscCall(FracMGGetSizes(fm->auxiliary, NULL, &nodes, NULL, NULL));
    if (nodes > maxNodes) break;
    PetscCall(EstimateAgain(fm, u, indicators, estimate, &converged));
  }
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
  if (!status) status = EstimateByFitting(fm, u, &indicators, estimate);
  IndicatorsReset(&indicators);
  PetscCall(FracMGDestroy(&fm->auxiliary));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
