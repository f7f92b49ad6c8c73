/* Evolution in time, with users' vectors and boundary values. With the lift v, u - v has none, and a source less (L^s + V) v. */
#include "analysis/function/resolvent.h"
#include "analysis/time/exponential.h"
#include "fem/assembly/integrate.h"

typedef struct {
  FracMG       fm;
  Vec          given[2]; /* nodal values for each response, or NULL */
  PetscInt     n, *place;
  PetscReal   *times; /* in ascending order, each with its place in the user's list */
  Vec         *sums, start;
  PetscScalar *decoupled[2]; /* the given values on the decoupled rows */
} Evolution;

/* A function is taken at the nodes. An array for the cells or the corners is projected. */
static PetscErrorCode GatherInitial(Evolution *e)
{
  FracMG          fm   = e->fm;
  const Function *term = &fm->terms[FRACMG_INITIAL];
  Vec             nodal;
  PetscErrorCode  status = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (e->given[RESPONSE_TO_INITIAL]) PetscFunctionReturn(ProblemGatherUnlifted(fm, e->given[RESPONSE_TO_INITIAL]));
  if (term->values) {
    PetscCall(MeshLoad(fm->mesh, term, e->start));
    PetscCall(fm->lift ? MeshMultiplyMass(fm->mesh, fm->lift, fm->work) : VecZeroEntries(fm->work));
    PetscCall(VecAYPX(fm->work, -1, e->start));
    PetscFunctionReturn(ProblemSolveMass(fm));
  }
  PetscCall(FracMGCreateVec(fm, &nodal));
  if (term->evaluate) status = MeshInterpolate(fm->mesh, term, nodal);
  if (!status) status = ProblemGatherUnlifted(fm, nodal);
  PetscCall(VecDestroy(&nodal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherSource(const Evolution *e)
{
  FracMG          fm   = e->fm;
  const Function *term = &fm->terms[FRACMG_SOURCE];
  PetscReal       size;

  PetscFunctionBegin;
  if (e->given[RESPONSE_TO_SOURCE]) PetscCall(ProblemLoadNodal(fm, e->given[RESPONSE_TO_SOURCE]));
  else PetscCall(term->evaluate ? MeshLoad(fm->mesh, term, fm->work) : VecZeroEntries(fm->work));
  PetscCall(ProblemAddLiftLoad(fm, -1));
  PetscCall(VecNorm(fm->work, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(fm->work, 1 / size));
  PetscCall(ProblemSolveMass(fm));
  PetscCall(VecScale(fm->work, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherDecoupled(FracMG fm, Vec nodal, PetscScalar *values[])
{
  const PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ProblemCountDecoupled(fm), values));
  if (!nodal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(nodal, &all));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) (*values)[i] = all[fm->matrices->decoupled[i].node];
  PetscCall(VecRestoreArrayRead(nodal, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deliver(const Evolution *e, PetscInt i, Vec u)
{
  FracMG       fm        = e->fm;
  PetscScalar *decoupled = NULL;
  PetscReal    size;

  PetscFunctionBegin;
  if (fm->matrices) PetscCall(ProblemListDecoupledSymbols(fm, &decoupled));
  for (PetscInt j = 0; decoupled && j < ProblemCountDecoupled(fm); j++)
    decoupled[j] = ResponseAt(RESPONSE_TO_INITIAL, e->times[i], decoupled[j]) * e->decoupled[RESPONSE_TO_INITIAL][j] +
                   ResponseAt(RESPONSE_TO_SOURCE, e->times[i], decoupled[j]) * e->decoupled[RESPONSE_TO_SOURCE][j];
  PetscCall(VecCopy(e->sums[i], fm->work));
  PetscCall(ProblemDeliver(fm, fm->lift, &decoupled, u));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCheck(isfinite(size), Comm(fm), PETSC_ERR_FP, "u overflows double precision by the time %.6g", (double)e->times[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs are written last, since an input may be one of them. */
static PetscErrorCode Evolve(Evolution *e, Vec u[])
{
  FracMG fm = e->fm;

  PetscFunctionBegin;
  for (Response response = RESPONSE_TO_INITIAL; response <= RESPONSE_TO_SOURCE; response++) {
    PetscCall(GatherDecoupled(fm, e->given[response], &e->decoupled[response]));
    PetscCall(response == RESPONSE_TO_INITIAL ? GatherInitial(e) : GatherSource(e));
    PetscCall(VecCopy(fm->work, e->start));
    PetscCall(ProblemAddResponse(fm, response, e->start, e->n, e->times, e->sums));
  }
  for (PetscInt i = 0; i < e->n; i++) PetscCall(Deliver(e, i, u[e->place[i]]));
  if (!fm->main.A) PetscCall(ProblemSetUpProducts(fm)); /* for the queries, if there was nothing to solve */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvolutionCreate(const PetscReal times[], Evolution *e)
{
  const Pencil *pencil = e->fm->pencil;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(e->n, &e->place, e->n, &e->times, e->n, &e->sums));
  for (PetscInt i = 0; i < e->n; i++) {
    e->place[i] = i;
    e->times[i] = times[i];
    PetscCall(CreateHugePageVec(pencil->comm, pencil->pattern.n, pencil->N, &e->sums[i]));
  }
  if (e->n) PetscCall(PetscSortRealWithArrayInt(e->n, e->times, e->place));
  PetscCall(CreateHugePageVec(pencil->comm, pencil->pattern.n, pencil->N, &e->start));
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
  e.given[RESPONSE_TO_INITIAL] = u0 ? u0 : ProblemNodalTerm(fm, FRACMG_INITIAL);
  e.given[RESPONSE_TO_SOURCE]  = f ? f : ProblemNodalTerm(fm, FRACMG_SOURCE);
  for (int i = 0; i < 2; i++)
    if (e.given[i])
      PetscCall(ProblemCheckVec(fm, e.given[i], i == RESPONSE_TO_INITIAL ? "The initial value" : "The source f", PETSC_TRUE));
  PetscCheck(fm->powers.exponent[0] >= -1, Comm(fm), PETSC_ERR_SUP, "An evolution needs -frac_powers with no exponent below -1");
  PetscCall(ResolventPrepare(fm, "An evolution"));
  PetscCall(ProblemSetUpLift(fm));
  PetscCall(EvolutionCreate(times, &e));
  status = Evolve(&e, u);
  PetscCall(EvolutionReset(&e));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
