/* Solving and applying, with users' vectors and boundary values. */
#include "fem/integrate.h"
#include "problem/problem.h"

/* A mean within the discretisation's own error is no evidence against the data, and the solve removes it. */
static PetscErrorCode CheckMean(FracMG fm, const char name[])
{
  PetscReal integral, size, volume, tolerance = 1e-6;

  PetscFunctionBegin;
  if (!fm->known.singular || fm->V) PetscFunctionReturn(PETSC_SUCCESS);
  if (fm->mesh) tolerance = PetscClipInterval(2 * PetscPowReal((PetscReal)fm->base->N, -2 / (PetscReal)fm->mesh->dim), 1e-6, 1e-2);
  PetscCall(VecSum(fm->work, &integral));
  PetscCall(VecNorm(fm->work, NORM_1, &size));
  PetscCall(VecSum(fm->weights, &volume));
  PetscCheck(PetscAbsReal(integral) <= tolerance * size, Comm(fm), PETSC_ERR_USER_INPUT,
             "%s has mean %.6g, but must have zero mean, because L annihilates constants and V = 0", name,
             (double)(integral / volume));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the load in fm->work. With a lift v, u = v + w and (L^s + V) w = f - V v. */
static PetscErrorCode SolveLoad(FracMG fm, const char name[], Vec u)
{
  Vec liftLoad;

  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, u, "The solution u", PETSC_FALSE));
  PetscCall(CheckMean(fm, name));
  if (fm->lift && fm->V) {
    PetscCall(ProblemGetLiftLoad(fm, &liftLoad));
    PetscCall(VecAXPY(fm->work, -1, liftLoad));
  }
  PetscCall(ProblemSolve(fm));
  PetscCall(VecZeroEntries(u));
  PetscCall(ProblemScatter(fm, fm->work, u));
  if (fm->lift) PetscCall(VecAXPY(u, 1, fm->lift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u)
{
  const char name[] = "The source f";

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, f, name, PETSC_TRUE));
  PetscCall(FracMGSetUp(fm));
  PetscCall(fm->mesh ? MeshMultiplyMass(fm->mesh, f, fm->work) : ProblemGather(fm, f, fm->work));
  if (!fm->mesh) PetscCall(ProblemMultiplyMass(fm));
  PetscCall(SolveLoad(fm, name, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u)
{
  const char name[] = "The load";

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, load, name, PETSC_TRUE));
  PetscCall(FracMGSetUp(fm));
  PetscCall(ProblemGather(fm, load, fm->work));
  PetscCall(SolveLoad(fm, name, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u)
{
  const Function source = FunctionNamed(f, ctx, name ? name : "The source f");

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(f && !fm->matrices, Comm(fm), PETSC_ERR_ARG_WRONG,
             "FracMGSolveFunction() needs a function, and a DM in place of K and M");
  PetscCall(FracMGSetUp(fm));
  PetscCall(MeshLoad(fm->mesh, &source, fm->work));
  PetscCall(SolveLoad(fm, source.name, u));
  fm->source = source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGApply(FracMG fm, Vec u, Vec f)
{
  Vec liftLoad;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_TRUE));
  PetscCall(ProblemCheckVec(fm, f, "The result", PETSC_FALSE));
  PetscCall(ProblemSetUpProducts(fm));
  PetscCall(ProblemGather(fm, u, fm->work));
  if (fm->lift) {
    PetscCall(ProblemGather(fm, fm->lift, fm->other));
    PetscCall(VecAXPY(fm->work, -1, fm->other));
  }
  PetscCall(ProblemApply(fm));
  PetscCall(VecZeroEntries(f));
  PetscCall(ProblemScatter(fm, fm->work, f));
  if (!fm->lift || !fm->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemGetLiftLoad(fm, &liftLoad));
  PetscCall(VecCopy(liftLoad, fm->work));
  PetscCall(ProblemSolveMass(fm));
  PetscCall(ProblemGather(fm, f, fm->other));
  PetscCall(VecAXPY(fm->work, 1, fm->other));
  PetscCall(ProblemScatter(fm, fm->work, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}
