/* The rows of a user's K and M that are equations of their own. On each, L^s + V is the number (k / m)^s + v, its symbol. */
#include "problem/inverse/operator.h"

PetscErrorCode OperatorSetUpSymbols(Operator *op)
{
  const Space       *space  = op->space;
  Vec                v      = space->settings->v;
  const PetscScalar *values = NULL;

  PetscFunctionBegin;
  if (op->symbols || !SpaceCountDecoupled(space)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(SpaceCountDecoupled(space), &op->symbols));
  if (v) PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt i = 0; i < SpaceCountDecoupled(space); i++) {
    const DecoupledRow row = SpaceDecoupledRow(space, i);

    op->symbols[i] = PowersAt(&op->powers, row.k / row.m) + (values ? values[row.node] : 0);
  }
  if (v) PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorActOnDecoupled(const Operator *op, FracMGMatKind kind, Vec x, Vec y)
{
  PetscScalar *from, *to;

  PetscFunctionBegin;
  if (!op->space->settings->matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayPair(x, y, &from, &to));
  for (PetscInt i = 0; i < SpaceCountDecoupled(op->space); i++) {
    const DecoupledRow row    = SpaceDecoupledRow(op->space, i);
    PetscScalar        factor = kind == FRACMG_MASS ? 1 : op->symbols[i];

    if (kind >= FRACMG_WEAK_OPERATOR) factor *= row.m;
    if (kind == FRACMG_INVERSE || kind == FRACMG_WEAK_INVERSE) factor = factor != 0 ? 1 / factor : 0;
    to[row.node] = factor * from[row.node];
  }
  PetscCall(VecRestoreArrayPair(x, y, &from, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
