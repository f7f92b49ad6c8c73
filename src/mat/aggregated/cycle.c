/* The D-ILU sweeps of a sliced matrix, with the grid transfers by aggregates. Coarse levels keep their vectors by slot. */
#include "mat/aggregated/aggregatedimpl.h"

static PetscErrorCode GetOperands(const SlicedTransfer *t, SlicedVisit visit, SlicedOperands *v)
{
  PetscFunctionBegin;
  if (!visit.b) *v = (SlicedOperands){t->fine->b + 1, NULL, t->fine->upper};
  else {
    v->row = t->row ? t->row : t->fine->row;
    PetscCall(VecGetArrayRead(visit.b, &v->b));
    PetscCall(VecGetArrayWrite(visit.x, &v->upper));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreOperands(SlicedVisit visit, SlicedOperands *v)
{
  PetscFunctionBegin;
  if (!visit.b) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecRestoreArrayWrite(visit.x, &v->upper));
  PetscCall(VecRestoreArrayRead(visit.b, &v->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedDescend(SlicedTransfer *t, SlicedVisit visit, PetscBool fromZero)
{
  const Sliced  *a    = t->fine;
  PetscScalar   *sums = t->gather ? t->gathered : t->coarse->b;
  SlicedOperands v;

  PetscFunctionBegin;
  PetscCall(GetOperands(t, visit, &v));
  PetscCall(SlicedSmooth(a, v, fromZero ? GUESS_ZERO : GUESS_SWEPT, visit.sweeps));
  PetscCall(PetscArrayzero(sums, 1 + t->naggregates));
  PetscCall(SlicedExchange(a));
  a->kernels->restrictResidual(&a->slices, v, visit.weight, t->parent, sums + 1);
  PetscCall(RestoreOperands(visit, &v));
  if (t->gather) PetscCall(HaloAccumulate(t->gather, MPIU_SCALAR, sums + 1, t->coarse->b + 1, MPI_REPLACE));
  PetscCall(PetscLogFlops((double)a->nonzeros + 6.0 * (double)a->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedAscend(SlicedTransfer *t, SlicedVisit visit)
{
  const Sliced  *a = t->fine;
  SlicedOperands v;

  PetscFunctionBegin;
  if (t->gather) {
    t->gathered[0] = 0;
    PetscCall(HaloUpdate(t->gather, MPIU_SCALAR, t->coarse->slices.x, t->gathered + 1));
  }
  a->kernels->prolong(&a->slices, visit.weight, t->parent, t->gather ? t->gathered + 1 : t->coarse->slices.x);
  PetscCall(GetOperands(t, visit, &v));
  PetscCall(SlicedSmooth(a, v, GUESS_ANY, visit.sweeps));
  PetscCall(RestoreOperands(visit, &v));
  if (visit.x) PetscCall(SlicedStore(a, v.row, a->slices.x, visit.x));
  PetscCall(PetscLogFlops(2.0 * (double)a->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedGetCoarseRhs(const SlicedTransfer *t, Vec b)
{
  return SlicedStore(t->coarse, t->coarse->row, t->coarse->b + 1, b);
}

PetscErrorCode SlicedSetCoarseSolution(const SlicedTransfer *t, Vec x)
{
  return SlicedLoad(t->coarse, t->coarse->row, x, t->coarse->slices.x);
}
