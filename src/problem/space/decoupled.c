/* The rows of a user's K and M that are equations of their own. On each, L^s + V is a number. */
#include "core/sys/collective.h"
#include "problem/api/problem.h"

PetscInt ProblemCountDecoupled(FracMG fm)
{
  return fm->matrices ? fm->matrices->nlone : 0;
}

PetscErrorCode ProblemListDecoupledSymbols(FracMG fm, PetscScalar *symbols[])
{
  const PetscScalar *v = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ProblemCountDecoupled(fm), symbols));
  if (fm->v) PetscCall(VecGetArrayRead(fm->v, &v));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) {
    const DecoupledRow row = fm->matrices->decoupled[i];

    (*symbols)[i] = PowersAt(&fm->powers, row.k / row.m) + (v ? v[row.node] : 0);
  }
  if (fm->v) PetscCall(VecRestoreArrayRead(fm->v, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCheckDecoupled(FracMG fm)
{
  PetscScalar *symbols;
  PetscInt     i = 0;

  PetscFunctionBegin;
  if (!fm->v || !fm->matrices || !fm->matrices->hasDecoupled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemListDecoupledSymbols(fm, &symbols));
  while (i < ProblemCountDecoupled(fm) && symbols[i] >= 0) i++;
  PetscCall(PetscFree(symbols));
  CheckAll(i == ProblemCountDecoupled(fm), Comm(fm), PETSC_ERR_NOT_CONVERGED,
           "The operator L^s + V is not positive definite: it is negative in a decoupled row");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemActOnDecoupled(FracMG fm, FracMGMatKind kind, Vec x, PetscScalar *result[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(ProblemListDecoupledSymbols(fm, result));
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) {
    const DecoupledRow row    = fm->matrices->decoupled[i];
    PetscScalar        factor = kind == FRACMG_MASS ? 1 : (*result)[i];

    if (kind >= FRACMG_WEAK_OPERATOR) factor *= row.m;
    if (kind == FRACMG_INVERSE || kind == FRACMG_WEAK_INVERSE) factor = factor != 0 ? 1 / factor : 0;
    (*result)[i] = factor * values[row.node];
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemPutDecoupled(FracMG fm, PetscScalar *values[], Vec y)
{
  PetscScalar *nodal;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &nodal));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) nodal[fm->matrices->decoupled[i].node] = (*values)[i];
  PetscCall(VecRestoreArray(y, &nodal));
  PetscCall(PetscFree(*values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFindDecoupledExcess(FracMG fm, PetscBool load, Vec data, PetscReal *excess)
{
  const PetscScalar *values;
  PetscScalar       *symbols;
  PetscReal          extremes[2] = {0, 0}; /* of f and of -f */

  PetscFunctionBegin;
  *excess = 0;
  if (!fm->matrices || !fm->matrices->hasDecoupled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemListDecoupledSymbols(fm, &symbols));
  PetscCall(VecGetArrayRead(data, &values));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) {
    const DecoupledRow row = fm->matrices->decoupled[i];
    const PetscReal    f   = symbols[i] != 0 ? 0 : values[row.node] / (load ? row.m : 1);

    extremes[0] = PetscMax(extremes[0], f);
    extremes[1] = PetscMax(extremes[1], -f);
  }
  PetscCall(VecRestoreArrayRead(data, &values));
  PetscCall(PetscFree(symbols));
  PetscCall(ReduceReals(Comm(fm), MPIU_MAX, 2, extremes));
  *excess = extremes[0] >= extremes[1] ? extremes[0] : -extremes[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
