/* Solving and applying, with users' vectors and boundary values. */
#include "fem/assembly/integrate.h"
#include "fem/field/gaps.h"
#include "problem/api/problem.h"

static const char sourceName[] = "The source f";

PetscErrorCode ProblemDeliver(FracMG fm, Vec lift, PetscScalar *decoupled[], Vec u)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(u));
  PetscCall(ProblemScatter(fm, fm->work, u));
  if (lift) PetscCall(VecAXPY(u, 1, lift));
  PetscCall(fm->mesh ? MeshCompleteSolution(fm->mesh, u) : ProblemPutDecoupled(fm, decoupled, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the load in fm->work. The decoupled rows of K and M take theirs from `data`, as that kind of inverse does. */
static PetscErrorCode SolveLoad(FracMG fm, const char name[], FracMGMatKind kind, Vec data, Vec u)
{
  PetscScalar *decoupled = NULL;
  PetscReal    excess;

  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, u, "The solution u", PETSC_FALSE));
  PetscCall(ProblemAddLiftLoad(fm, -1));
  PetscCall(ProblemFindDecoupledExcess(fm, (PetscBool)(kind == FRACMG_WEAK_INVERSE), data, &excess));
  PetscCall(CheckCompatibility(fm, name, excess));
  PetscCall(ProblemSolve(fm));
  if (fm->matrices) PetscCall(ProblemActOnDecoupled(fm, kind, data, &decoupled));
  PetscCall(ProblemDeliver(fm, fm->lift, &decoupled, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFunction(FracMG fm, const Function *source, Vec u)
{
  PetscFunctionBegin;
  PetscCall(FracMGSetUp(fm));
  PetscCall(MeshLoad(fm->mesh, source, fm->work));
  PetscCall(SolveLoad(fm, source->name, FRACMG_INVERSE, NULL, u));
  if (!source->values) fm->source = *source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoadNodal(FracMG fm, Vec f)
{
  Vec filled;

  PetscFunctionBegin;
  PetscCall(ProblemFillGaps(fm, f, &filled));
  PetscCall(fm->mesh ? MeshMultiplyMass(fm->mesh, filled, fm->work) : ProblemGather(fm, filled, fm->work));
  PetscCall(VecDestroy(&filled));
  if (!fm->mesh) PetscCall(ProblemMultiplyMass(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u)
{
  const Function *source;

  PetscFunctionBegin;
  CheckObject(fm);
  source = &fm->terms[FRACMG_SOURCE];
  PetscCheck(f || source->evaluate, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "There is no f: give one, or set the term FRACMG_SOURCE");
  if (!f) f = ProblemNodalTerm(fm, FRACMG_SOURCE);
  if (!f) PetscFunctionReturn(SolveFunction(fm, source, u));
  PetscCall(ProblemCheckVec(fm, f, sourceName, PETSC_TRUE));
  PetscCall(FracMGSetUp(fm));
  PetscCall(ProblemLoadNodal(fm, f));
  PetscCall(SolveLoad(fm, sourceName, FRACMG_INVERSE, f, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u)
{
  const char   name[] = "The load";
  PetscScalar *shares;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, load, name, PETSC_TRUE));
  PetscCall(FracMGSetUp(fm));
  if (fm->mesh && fm->mesh->links) { /* the images' loads count too */
    PetscCall(MeshLocalValues(fm->mesh, load, &shares));
    PetscCall(PetscArrayzero(shares + fm->mesh->nowned, fm->mesh->nnodes - fm->mesh->nowned));
    PetscCall(MeshSumIntoRows(fm->mesh, &shares, fm->work));
  } else PetscCall(ProblemGather(fm, load, fm->work));
  PetscCall(SolveLoad(fm, name, FRACMG_WEAK_INVERSE, load, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u)
{
  const Function source = FunctionNamed(f, ctx, name ? name : sourceName);

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(f && !fm->matrices, Comm(fm), PETSC_ERR_ARG_WRONG,
             "FracMGSolveFunction() needs a function, and a DM in place of K and M");
  PetscCall(SolveFunction(fm, &source, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the nodal values of what the lift accounts for to fm->work, with f as scratch. */
static PetscErrorCode AddLiftSource(FracMG fm, Vec f)
{
  PetscFunctionBegin;
  PetscCall(ProblemScatter(fm, fm->work, f));
  PetscCall(VecZeroEntries(fm->work));
  PetscCall(ProblemAddLiftLoad(fm, 1));
  PetscCall(ProblemSolveMass(fm));
  PetscCall(ProblemGather(fm, f, fm->other));
  PetscCall(VecAXPY(fm->work, 1, fm->other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A negative power is an inverse, and asks of u what a solve asks of f. */
static PetscErrorCode CheckInvertible(FracMG fm, Vec u)
{
  PetscReal excess;

  PetscFunctionBegin;
  PetscCall(ProblemGather(fm, u, fm->work));
  PetscCall(ProblemMultiplyMass(fm));
  PetscCall(ProblemFindDecoupledExcess(fm, PETSC_FALSE, u, &excess));
  PetscCall(CheckCompatibility(fm, "The function u, under a negative power,", excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGApply(FracMG fm, Vec u, Vec f)
{
  PetscScalar *decoupled = NULL;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_TRUE));
  PetscCall(ProblemCheckVec(fm, f, "The result", PETSC_FALSE));
  PetscCall(ProblemSetUpProducts(fm));
  if (fm->powers.exponent[0] < 0) PetscCall(CheckInvertible(fm, u));
  PetscCall(ProblemGatherUnlifted(fm, u));
  PetscCall(ProblemApply(fm));
  if (fm->imbalance || (fm->lift && (fm->V || PowersAt(&fm->powers, 0) > 0))) PetscCall(AddLiftSource(fm, f));
  if (fm->matrices) PetscCall(ProblemActOnDecoupled(fm, FRACMG_OPERATOR, u, &decoupled));
  PetscCall(ProblemDeliver(fm, NULL, &decoupled, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}
