#include "analysis/adapt/compare.h"
#include "analysis/adapt/hidden.h"
#include "analysis/adapt/pollution.h"
#include "analysis/adapt/remesh.h"
#include "fem/field/portable.h"

/* A twin's axis is this much finer than that of the solution which it checks, so that their difference shows that one's error. */
static const PetscReal finerAxis = 0.1;

/* No rate is trusted beyond that of a re-entrant corner, and no higher order to do more than halve the error. */
static const PetscReal cornerRate = 4.0 / 3, maxCredit = 2;

static PetscErrorCode PortPotential(FracMG fm, Function *copy)
{
  Function       nodal;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ValuesCreate(fm->v, FRACMG_AT_NODES, FRACMG_POTENTIAL, "The potential V", &nodal));
  status = ValuesBind(&nodal, fm->mesh);
  if (!status) status = FunctionCreatePortable(&nodal, fm->conditions.edge, copy);
  PetscCall(ValuesDestroy(&nodal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemPortTerms(FracMG fm, FracMG to)
{
  PetscFunctionBegin;
  for (int t = 0; t < TERMS; t++) {
    Function copy;

    PetscCall(ProblemBindValues(fm, &fm->terms[t]));
    PetscCall(t == FRACMG_POTENTIAL && fm->v ? PortPotential(fm, &copy)
                                             : FunctionCreatePortable(&fm->terms[t], fm->conditions.edge, &copy));
    PetscCall(ValuesDestroy(&to->terms[t]));
    to->terms[t] = copy;
  }
  PetscCall(VecDestroy(&to->v));
  PetscCall(ProblemOutdate(to, STALE_PENCIL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mean that fm has accepted as its discretisation's error is no fault in the twin. */
PetscErrorCode ProblemCreateAuxiliary(FracMG fm, PetscReal rtol)
{
  const Conditions *c = &fm->conditions;
  FracMG            auxiliary;

  PetscFunctionBegin;
  PetscCheck(PowersHighest(&fm->powers) > 0, Comm(fm), PETSC_ERR_SUP,
             "An estimate needs a positive exponent in -frac_powers, since u is otherwise no smoother than f");
  PetscCall(FracMGCreate(Comm(fm), &fm->auxiliary));
  auxiliary                 = fm->auxiliary;
  auxiliary->isAuxiliary    = PETSC_TRUE;
  auxiliary->powers         = fm->powers;
  auxiliary->resolution     = fm->resolution;
  auxiliary->removeMean     = PETSC_TRUE;
  auxiliary->looseTolerance = fm->looseTolerance;
  auxiliary->shared         = fm->shared;
  PetscCall(FracMGSetDM(auxiliary, fm->dm));
  PetscCall(FracMGSetAxisTolerance(auxiliary, PetscMax(rtol, FINEST_AXIS)));
  PetscCall(
    KSPSetTolerances(auxiliary->main.ksp, DefaultSolverTolerance(auxiliary, auxiliary->rtol), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FracMGSetGroupBoundary(auxiliary, c->ngroups, (const char *const *)c->groups, c->ofGroup));
  if (c->nsides) PetscCall(FracMGSetBoundary(auxiliary, c->nsides, c->sides));
  auxiliary->conditions.edge = c->edge;
  PetscCall(ProblemPortTerms(fm, auxiliary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arrays of values change only between cells. */
static PetscErrorCode AddHiddenErrors(FracMG fm, PetscReal degree, Indicators *indicators)
{
  const Solution u = {
    degree, &fm->powers, TypicalPower(fm), fm->lo, fm->V ? PetscMax(fm->lowestV, 0) : 0, ProblemStiffnessForm(fm)};
  const PetscInt dim = indicators->mesh->dim;

  PetscFunctionBegin;
  for (int t = 0; t < TERMS; t++) {
    const Function *term  = &fm->terms[t];
    const PetscReal scale = t == FRACMG_REACTION ? u.lo : t == FRACMG_POTENTIAL ? PowersAt(u.powers, u.lo) : 0;

    if (!term->evaluate || term->values) continue;
    if (t <= FRACMG_POTENTIAL)
      PetscCall(IndicatorsAddTerm(indicators, &u, term, t == FRACMG_DIFFUSION_TENSOR ? dim * dim : 1, scale));
    if (t == FRACMG_DOMAIN) PetscCall(IndicatorsAddMask(indicators, &u, term));
    if (t == FRACMG_SOURCE) PetscCall(IndicatorsAddSource(indicators, &u, term));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Misplaced data would pass for pollution, which therefore counts only where their doubt is small. */
static PetscErrorCode Compare(FracMG fm, Solved coarse, Solved fine, Indicators *indicators)
{
  const PetscBool halved = (PetscBool)(ProblemOrder(coarse.fm) == ProblemOrder(fine.fm));
  Interpolant    *other;
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(FracMGCreateInterpolant(coarse.fm, coarse.u, &other));
  status = IndicatorsSetUp(fine.fm->mesh, fine.u, other, indicators);
  if (!status)
    status = AddHiddenErrors(fm->auxiliary, (PetscReal)ProblemOrder(fm) / (halved && fm == coarse.fm ? 2 : 1), indicators);
  if (!status && indicators->doubt < indicators->difference / 10) status = IndicatorsAddPollution(indicators, coarse, other, fine);
  PetscCall(FracMGInterpolantDestroy(&other));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The difference between the twins, over the error of fm. Beside a singularity the error falls as the rate's power of the cells'
  width, and as twice that power of the order. What a higher order adds is about orthogonal to what it leaves.
*/
static PetscReal DifferencePerError(FracMG fm, PetscBool auxiliaryIsFiner)
{
  const PetscReal order = (PetscReal)ProblemOrder(fm), rate = PetscMin(BoundaryRate(fm), cornerRate);

  if (ProblemOrder(fm->auxiliary) == ProblemOrder(fm))
    return auxiliaryIsFiner ? 1 - PetscPowReal(2, -rate) : PetscPowReal(2, rate) - 1;
  if (auxiliaryIsFiner) return PetscSqrtReal(1 - PetscPowReal(order / (order + 1), 4 * rate));
  return PetscClipInterval(PetscSqrtReal(PetscPowReal(order / (order - 1), 4 * rate) - 1), 1, maxCredit);
}

PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate)
{
  Solved         own = {fm, u}, auxiliary = {fm->auxiliary, NULL};
  PetscErrorCode status;

  PetscFunctionBegin;
  *indicators = (Indicators){0};
  PetscCall(FracMGCreateVec(auxiliary.fm, &auxiliary.u));
  status = FracMGSolve(auxiliary.fm, NULL, auxiliary.u);
  if (!status) status = auxiliaryIsFiner ? Compare(fm, own, auxiliary, indicators) : Compare(fm, auxiliary, own, indicators);
  PetscCall(VecDestroy(&auxiliary.u));
  PetscCall(status);
  indicators->difference /= DifferencePerError(fm, auxiliaryIsFiner);
  *estimate = PetscSqrtReal(PetscSqr(indicators->difference) + PetscSqr(indicators->tail) + PetscSqr(auxiliary.fm->axisError)) +
              indicators->doubt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineAuxiliary(FracMG fm)
{
  PetscInt present;
  DM       dm;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(fm->mesh, &present));
  if (ShapesTakeOrders(present) && !fm->mesh->spanned) PetscFunctionReturn(FracMGSetOrder(fm->auxiliary, ProblemOrder(fm) + 1));
  PetscCall(RemeshUniformly(fm->mesh, &dm));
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
  status = ProblemCreateAuxiliary(fm, finerAxis * fm->rtol);
  if (!status) status = RefineAuxiliary(fm);
  if (!status) status = ProblemCompareWithAuxiliary(fm, u, PETSC_TRUE, &indicators, estimate);
  IndicatorsReset(&indicators);
  PetscCall(FracMGDestroy(&fm->auxiliary));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
