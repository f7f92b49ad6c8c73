/* On a decoupled node, where L is a number λ, L^s + V is the number λ^s + V: its symbol. */
#include "problem/inverse/operator.h"

PetscErrorCode OperatorSetUpSymbols(Operator *op)
{
  const Space    *space    = op->space;
  const Settings *settings = space->settings;

  PetscFunctionBegin;
  if (op->hasSymbols) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    SpaceGatherDecoupled(space, SettingsNodalTerm(settings, FRACMG_POTENTIAL), &settings->terms[FRACMG_POTENTIAL], &op->symbols));
  for (PetscInt i = 0; i < space->ndecoupled; i++) op->symbols[i] += PowersAt(&op->powers, space->decoupled[i].eigenvalue);
  op->hasSymbols = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorActOnDecoupled(const Operator *op, FracMGMatKind kind, Vec x, Vec y)
{
  PetscScalar *from, *to;

  PetscFunctionBegin;
  if (!op->space->hasDecoupled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayPair(x, y, &from, &to));
  for (PetscInt i = 0; i < op->space->ndecoupled; i++) {
    const DecoupledRow row    = op->space->decoupled[i];
    PetscScalar        factor = kind == FRACMG_MASS ? 1 : op->symbols[i];

    if (kind >= FRACMG_WEAK_OPERATOR) factor *= row.m;
    if (kind == FRACMG_INVERSE || kind == FRACMG_WEAK_INVERSE) factor = factor != 0 ? 1 / factor : 0;
    to[row.node] = factor * FiniteOrZero(from[row.node]);
  }
  PetscCall(VecRestoreArrayPair(x, y, &from, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
