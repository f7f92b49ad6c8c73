/* Tests that V leaves L^s + V positive definite. */
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "problem/inverse/inverse.h"

/* Adds row j to the factorisation L D L' of Z' V Z on each component. Entry (j, k) is an array over those, at j n + k. */
static PetscErrorCode FactorRow(const NullSpace *null, PetscInt j, Vec Vz, PetscReal *factor[], PetscBool *regular)
{
  PetscReal **row = factor + j * null->n, *mass;

  PetscFunctionBegin;
  PetscCall(NullSpaceDots(null, null->z[j], null->Mz[j], &mass));
  for (PetscInt k = 0; k <= j; k++) PetscCall(NullSpaceDots(null, null->z[k], Vz, &row[k]));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) {
    const PetscReal noise = PetscSqr(null->tolerance) * PetscAbsReal(row[j][p]);

    for (PetscInt k = 0; k <= j; k++)
      for (PetscInt i = 0; i < k; i++) {
        const PetscReal pivot = factor[i * null->n + i][p];

        if (pivot != 0) row[k][p] -= row[i][p] / pivot * factor[k * null->n + i][p];
      }
    if (mass[p] > 0 && PetscAbsReal(row[j][p]) <= noise) *regular = PETSC_FALSE;
  }
  PetscCall(PetscFree(mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L^s is zero on the null space of L, so V must be nonzero on each floating component, and on any other null vector. */
static PetscErrorCode CheckOnNullSpace(const Operator *op)
{
  const NullSpace *null    = &op->space->null;
  PetscBool        regular = PETSC_TRUE;
  PetscReal      **factor;
  Vec              Vz;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(op->space, &Vz));
  PetscCall(PetscCalloc1(null->n * null->n, &factor));
  for (PetscInt j = 0; j < null->n; j++) {
    PetscCall(MatMult(op->V, null->z[j], Vz));
    PetscCall(FactorRow(null, j, Vz, factor, &regular));
  }
  for (PetscInt e = 0; e < null->n * null->n; e++) PetscCall(PetscFree(factor[e]));
  PetscCall(PetscFree(factor));
  PetscCall(SpaceRestoreVec(op->space, &Vz));
  CheckAll(regular, op->space->comm, PETSC_ERR_NOT_CONVERGED,
           "The operator L^s + V is not positive definite: V vanishes on a part of the domain with no Dirichlet or Robin side%s",
           null->n > 1 ? ", or on another null vector of K" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorCheckPotential(const Operator *op)
{
  const Space   *space = op->space;
  const PetscInt n     = SpaceCountFreeDecoupled(space);
  PetscInt       i     = 0;

  PetscFunctionBegin;
  if (op->V && space->known.singular && !space->null.global && op->lowestV <= 0 && PowersAt(&op->powers, 0) == 0)
    PetscCall(CheckOnNullSpace(op));
  while (i < n && op->symbols[i] >= 0) i++;
  if (space->settings->matrices)
    CheckAll(i == n, space->comm, PETSC_ERR_NOT_CONVERGED,
             "The operator L^s + V is not positive definite: it is negative in a decoupled row");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG meets a negative direction, if there is one, before it converges on a random load. */
PetscErrorCode InverseCheckDefinite(Inverse *inverse)
{
  const Operator *op    = &inverse->op;
  Space          *space = op->space;
  PetscErrorCode  status;
  Vec             noise;

  PetscFunctionBegin;
  if (!op->V || op->lowestV >= 0 || (!space->known.singular && -op->lowestV < PowersAt(&op->powers, space->lo)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceGetVec(space, &noise));
  PetscCall(FillWithNoise(noise));
  status = SolverSolve(inverse->main, inverse->tolerance, noise, noise);
  PetscCall(SpaceRestoreVec(space, &noise));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
