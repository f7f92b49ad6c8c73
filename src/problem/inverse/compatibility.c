/* The compatibility condition: where L^s + V is singular, f must be orthogonal to its null space. */
#include "core/sys/collective.h"
#include "problem/inverse/operator.h"

static const PetscReal rounding = 1e-12; /* of the whole load, which a component that has next to none may be left with */

/* A mean within the discretisation's own error is no evidence against the data, and the solve removes it. */
static PetscReal AllowedShare(const Space *space)
{
  const PetscReal coarsest = 1e-2;

  if (!space->mesh) return space->null.tolerance;
  return PetscClipInterval(2 * PetscPowReal((PetscReal)space->pencil->N, -2 / (PetscReal)space->mesh->cellDim),
                           space->null.tolerance, coarsest);
}

/* Of f's part in the null space, gives the value that is largest in size, and whether it matters on any component of Ω. */
static PetscErrorCode FindNullPart(Space *space, Vec load, PetscReal *largest, PetscBool *matters)
{
  PetscReal *inside, *whole, least, total;
  Vec        part;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(space, &part));
  PetscCall(NullSpaceProject(&space->null, load, part));
  PetscCall(VecMax(part, NULL, largest));
  PetscCall(VecMin(part, NULL, &least));
  if (-least > *largest) *largest = least;
  PetscCall(SpaceMultiplyMass(space, part, part));
  PetscCall(NullSpaceNorms(&space->null, part, &inside));
  PetscCall(VecNorm(load, NORM_1, &total));
  PetscCall(NullSpaceNorms(&space->null, load, &whole));
  for (PetscInt p = 0; p < NullSpaceCountComponents(&space->null); p++)
    if (inside[p] > AllowedShare(space) * (whole[p] + space->lift.fluxSize) + rounding * total) *matters = PETSC_TRUE;
  PetscCall(ReduceAny(space->comm, matters));
  PetscCall(PetscFree(inside));
  PetscCall(PetscFree(whole));
  PetscCall(SpaceRestoreVec(space, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise the value of f on the decoupled rows whose symbol is 0. */
static PetscErrorCode FindDecoupledNullPart(const Operator *op, RightHandSide f, PetscReal *largest)
{
  const Space       *space = op->space;
  const PetscScalar *values;
  PetscReal          extremes[2] = {0, 0}; /* of f and of -f */

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(f.nodal, &values));
  for (PetscInt i = 0; i < space->ndecoupled; i++) {
    const DecoupledRow row   = space->decoupled[i];
    const PetscReal    value = op->symbols[i] != 0 ? 0 : values[row.node] / (f.isLoad ? row.m : 1);

    extremes[0] = PetscMax(extremes[0], value);
    extremes[1] = PetscMax(extremes[1], -value);
  }
  PetscCall(VecRestoreArrayRead(f.nodal, &values));
  PetscCall(ReduceReals(space->comm, MPIU_MAX, 2, extremes));
  *largest = extremes[0] >= extremes[1] ? extremes[0] : -extremes[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About the largest value of f on the coupled rows. */
static PetscErrorCode EstimateSize(const Pencil *pencil, Vec load, PetscReal *size)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  *size = 0;
  PetscCall(VecGetArrayRead(load, &values));
  for (PetscInt i = 0; i < pencil->pattern.n; i++)
    *size = PetscMax(*size, PetscAbsScalar(values[i]) / PencilMassDiagonal(pencil, i));
  PetscCall(VecRestoreArrayRead(load, &values));
  PetscCall(ReduceReals(pencil->comm, MPIU_MAX, 1, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckCompatibility(const Operator *op, RightHandSide f, PetscReal *removed)
{
  Space              *space    = op->space;
  const UserMatrices *matrices = space->settings->matrices;
  const char *const   with     = space->lift.imbalance ? ", with the flux spread over the domain," : "";
  const char *const   advice   = "-frac_remove_mean subtracts";
  PetscReal           coupled = 0, decoupled = 0, size = 0;
  PetscBool           matters = PETSC_FALSE;

  PetscFunctionBegin;
  if (matrices && matrices->hasDecoupled) PetscCall(FindDecoupledNullPart(op, f, &decoupled));
  if (space->known.singular && !op->V && PowersAt(&op->powers, 0) == 0) PetscCall(FindNullPart(space, f.load, &coupled, &matters));
  *removed = PetscAbsReal(decoupled) > PetscAbsReal(coupled) ? decoupled : coupled;
  if (space->settings->removeMean) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!matters || !space->null.global, space->comm, PETSC_ERR_USER_INPUT,
             "%s%s has mean %.6g, but must have zero mean, because L annihilates constants and V = 0; %s it", f.name, with,
             (double)coupled, advice);
  PetscCheck(!matters || !space->null.constant, space->comm, PETSC_ERR_USER_INPUT,
             "%s%s has mean %.6g on one part of the domain, but must have zero mean on each component with no Dirichlet or Robin "
             "side; %s them",
             f.name, with, (double)coupled, advice);
  PetscCheck(!matters, space->comm, PETSC_ERR_USER_INPUT,
             "%s has a part of size %.6g in the null space of L, but must be orthogonal to that; %s it", f.name,
             (double)PetscAbsReal(coupled), advice);
  if (decoupled != 0) PetscCall(EstimateSize(space->pencil, f.load, &size));
  PetscCheck(PetscAbsReal(decoupled) <= rounding * size, space->comm, PETSC_ERR_USER_INPUT,
             "%s is %.6g at a node whose row of K is zero, which lies in the null space of L and must have zero mean; %s it",
             f.name, (double)decoupled, advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}
