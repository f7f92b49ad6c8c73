/* Evolution in time, with users' vectors and boundary values. With a lift v, u - v has none, and a source less (L^s + V) v. */
#include "analysis/function/resolvent.h"
#include "analysis/time/exponential.h"
#include "fem/assembly/assembly.h"

typedef struct {
  FracMG       fm;
  Vec          given[2]; /* nodal values for each response, or NULL */
  PetscInt     n, *place;
  PetscReal   *times; /* in ascending order, each with its place in the user's list */
  Vec         *sums, start;
  PetscScalar *decoupled[2]; /* the given values on the decoupled rows */
} Evolution;

/* A function is taken at the nodes. An array for the cells or the corners is projected. */
static PetscErrorCode GatherInitial(Space *space, Vec given, Vec u0)
{
  const Function *term   = &space->settings->terms[FRACMG_INITIAL];
  PetscErrorCode  status = PETSC_SUCCESS;
  Vec             nodal, fixed;

  PetscFunctionBegin;
  if (given) PetscFunctionReturn(SpaceGather(space, given, u0));
  if (term->values) {
    PetscCall(MeshLoad(space->mesh, term, u0));
    if (space->lift.boundary) {
      PetscCall(SpaceGetVec(space, &fixed));
      PetscCall(MeshMultiplyMass(space->mesh, space->lift.boundary, fixed));
      PetscCall(VecAXPY(u0, -1, fixed));
      PetscCall(SpaceRestoreVec(space, &fixed));
    }
    PetscFunctionReturn(SpaceSolveMass(space, u0, u0));
  }
  PetscCall(SpaceCreateNodalVec(space, &nodal));
  if (term->evaluate) status = MeshInterpolate(space->mesh, term, nodal);
  if (!status) status = SpaceGather(space, nodal, u0);
  PetscCall(VecDestroy(&nodal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherSource(Operator *op, const Lift *lift, Vec given, Vec f)
{
  const Function *term = &op->space->settings->terms[FRACMG_SOURCE];
  PetscReal       size;

  PetscFunctionBegin;
  if (given) PetscCall(SpaceLoadNodal(op->space, given, f));
  else PetscCall(term->evaluate ? MeshLoad(op->space->mesh, term, f) : VecZeroEntries(f));
  PetscCall(OperatorAddLiftLoad(op, lift, -1, f));
  PetscCall(VecNorm(f, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(f, 1 / size));
  PetscCall(SpaceSolveMass(op->space, f, f));
  PetscCall(VecScale(f, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Above the power 1, the source from a lift's residual would be far rougher than its response, which is therefore taken directly.
 */
static PetscErrorCode SumResponses(void *ctx, const Lift *lift, PetscInt first, PetscInt count)
{
  Evolution *e    = ctx;
  FracMG     fm   = e->fm;
  Lift       rest = *lift;

  PetscFunctionBegin;
  for (PetscInt i = first; i < first + count; i++) PetscCall(VecZeroEntries(e->sums[i]));
  PetscCall(GatherInitial(&fm->space, e->given[RESPONSE_TO_INITIAL], e->start));
  if (lift->v) PetscCall(VecAXPY(e->start, -1, lift->v));
  PetscCall(ProblemAddResponse(fm, RESPONSE_TO_INITIAL, e->start, count, e->times + first, e->sums + first));
  if (lift->residual && PowersHighest(&fm->op.powers) > 1) {
    rest.residual = NULL;
    PetscCall(SpaceSolveMass(&fm->space, lift->residual, e->start));
    PetscCall(ProblemAddResponse(fm, RESPONSE_TO_RESIDUAL, e->start, count, e->times + first, e->sums + first));
  }
  PetscCall(GatherSource(&fm->op, &rest, e->given[RESPONSE_TO_SOURCE], e->start));
  PetscCall(ProblemAddResponse(fm, RESPONSE_TO_SOURCE, e->start, count, e->times + first, e->sums + first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteSolution(const Evolution *e, PetscInt i, Vec u)
{
  const Space       *space   = &e->fm->space;
  const PetscScalar *symbols = e->fm->op.symbols;
  PetscScalar       *values;
  PetscReal          size;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &values));
  for (PetscInt j = 0; j < space->ndecoupled; j++)
    values[space->decoupled[j].node] =
      ResponseAt(RESPONSE_TO_INITIAL, e->times[i], symbols[j]) * e->decoupled[RESPONSE_TO_INITIAL][j] +
      ResponseAt(RESPONSE_TO_SOURCE, e->times[i], symbols[j]) * e->decoupled[RESPONSE_TO_SOURCE][j];
  PetscCall(VecRestoreArray(u, &values));
  PetscCall(SpaceExpand(space, e->sums[i], space->lift.boundary, u));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCheck(isfinite(size), space->comm, PETSC_ERR_FP, "u overflows double precision by the time %.6g", (double)e->times[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs are written last, since an input may be one of them. */
static PetscErrorCode Evolve(Evolution *e, Vec u[])
{
  FracMG fm = e->fm;

  PetscFunctionBegin;
  for (Response r = RESPONSE_TO_INITIAL; r <= RESPONSE_TO_SOURCE; r++)
    PetscCall(SpaceGatherDecoupled(
      &fm->space, e->given[r], &fm->settings.terms[r == RESPONSE_TO_SOURCE ? FRACMG_SOURCE : FRACMG_INITIAL], &e->decoupled[r]));
  PetscCall(OperatorSolveLifted(&fm->op, &(LiftedJob){SumResponses, e, e->n, .rows = e->sums}));
  for (PetscInt i = 0; i < e->n; i++) PetscCall(WriteSolution(e, i, u[e->place[i]]));
  if (!fm->solver.A) PetscCall(ProblemSetUpProducts(fm)); /* for the queries, if there was nothing to solve */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvolutionCreate(const PetscReal times[], Evolution *e)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc3(e->n, &e->place, e->n, &e->times, e->n, &e->sums));
  for (PetscInt i = 0; i < e->n; i++) {
    e->place[i] = i;
    e->times[i] = times[i];
    PetscCall(SpaceCreateVec(&e->fm->space, &e->sums[i]));
  }
  if (e->n) PetscCall(PetscSortRealWithArrayInt(e->n, e->times, e->place));
  PetscCall(SpaceCreateVec(&e->fm->space, &e->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvolutionReset(Evolution *e)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < e->n; i++) PetscCall(VecDestroy(&e->sums[i]));
  PetscCall(PetscFree3(e->place, e->times, e->sums));
  PetscCall(VecDestroy(&e->start));
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(e->decoupled[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGEvolve(FracMG fm, Vec u0, Vec f, PetscInt n, const PetscReal times[], Vec u[])
{
  Evolution      e = {fm, .n = n};
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(n >= 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "The number of times, %" PetscInt_FMT ", is negative", n);
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck(times[i] >= 0 && isfinite(times[i]), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
               "-frac_time %.6g: a time must be finite and not negative, since diffusion cannot run backwards", (double)times[i]);
    PetscCall(ProblemCheckVec(fm, u[i], "The solution u", PETSC_FALSE));
  }
  e.given[RESPONSE_TO_INITIAL] = u0 ? u0 : SettingsNodalTerm(&fm->settings, FRACMG_INITIAL);
  e.given[RESPONSE_TO_SOURCE]  = f ? f : SettingsNodalTerm(&fm->settings, FRACMG_SOURCE);
  for (int i = 0; i < 2; i++)
    if (e.given[i])
      PetscCall(ProblemCheckVec(fm, e.given[i], i == RESPONSE_TO_INITIAL ? "The initial value" : "The source f", PETSC_TRUE));
  PetscCheck(fm->settings.powers.exponent[0] >= -1, Comm(fm), PETSC_ERR_SUP,
             "An evolution needs -frac_powers with no exponent below -1");
  PetscCall(ResolventPrepare(fm, "An evolution"));
  PetscCall(SpaceSetUpLift(&fm->space));
  PetscCall(EvolutionCreate(times, &e));
  status = Evolve(&e, u);
  PetscCall(EvolutionReset(&e));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
