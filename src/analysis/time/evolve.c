/* Evolution in time, with users' vectors and boundary values. With the lift v, u - v has none, and a source less (L^s + V) v. */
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
  Vec             nodal, lift;

  PetscFunctionBegin;
  if (given) PetscFunctionReturn(SpaceGatherUnlifted(space, given, u0));
  if (term->values) {
    PetscCall(MeshLoad(space->mesh, term, u0));
    if (space->lift.v) {
      PetscCall(SpaceGetVec(space, &lift));
      PetscCall(MeshMultiplyMass(space->mesh, space->lift.v, lift));
      PetscCall(VecAXPY(u0, -1, lift));
      PetscCall(SpaceRestoreVec(space, &lift));
    }
    PetscFunctionReturn(SpaceSolveMass(space, u0, u0));
  }
  PetscCall(SpaceCreateNodalVec(space, &nodal));
  if (term->evaluate) status = MeshInterpolate(space->mesh, term, nodal);
  if (!status) status = SpaceGatherUnlifted(space, nodal, u0);
  PetscCall(VecDestroy(&nodal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherSource(Operator *op, Vec given, Vec f)
{
  const Function *term = &op->space->settings->terms[FRACMG_SOURCE];
  PetscReal       size;

  PetscFunctionBegin;
  if (given) PetscCall(SpaceLoadNodal(op->space, given, f));
  else PetscCall(term->evaluate ? MeshLoad(op->space->mesh, term, f) : VecZeroEntries(f));
  PetscCall(OperatorAddLiftLoad(op, -1, f));
  PetscCall(VecNorm(f, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(f, 1 / size));
  PetscCall(SpaceSolveMass(op->space, f, f));
  PetscCall(VecScale(f, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherDecoupled(const Space *space, Vec nodal, PetscScalar *values[])
{
  const PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SpaceCountDecoupled(space), values));
  if (!nodal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(nodal, &all));
  for (PetscInt i = 0; i < SpaceCountDecoupled(space); i++) (*values)[i] = all[SpaceDecoupledRow(space, i).node];
  PetscCall(VecRestoreArrayRead(nodal, &all));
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
  for (PetscInt j = 0; j < SpaceCountDecoupled(space); j++)
    values[SpaceDecoupledRow(space, j).node] =
      ResponseAt(RESPONSE_TO_INITIAL, e->times[i], symbols[j]) * e->decoupled[RESPONSE_TO_INITIAL][j] +
      ResponseAt(RESPONSE_TO_SOURCE, e->times[i], symbols[j]) * e->decoupled[RESPONSE_TO_SOURCE][j];
  PetscCall(VecRestoreArray(u, &values));
  PetscCall(SpaceExpand(space, e->sums[i], space->lift.v, u));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCheck(isfinite(size), space->comm, PETSC_ERR_FP, "u overflows double precision by the time %.6g", (double)e->times[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs are written last, since an input may be one of them. */
static PetscErrorCode Evolve(Evolution *e, Vec u[])
{
  FracMG fm = e->fm;

  PetscFunctionBegin;
  for (Response response = RESPONSE_TO_INITIAL; response <= RESPONSE_TO_SOURCE; response++) {
    Vec given = e->given[response];

    PetscCall(GatherDecoupled(&fm->space, given, &e->decoupled[response]));
    PetscCall(response == RESPONSE_TO_INITIAL ? GatherInitial(&fm->space, given, e->start)
                                              : GatherSource(&fm->op, given, e->start));
    PetscCall(ProblemAddResponse(fm, response, e->start, e->n, e->times, e->sums));
  }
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
