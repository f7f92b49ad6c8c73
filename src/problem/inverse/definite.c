/* Tests that V leaves L^s + V positive definite. */
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "problem/inverse/inverse.h"

/* L^s is zero on the null space of L, so V must be nonzero on each floating component. */
static PetscErrorCode CheckFloatingComponents(const Operator *op)
{
  const NullSpace *null = &op->space->null;
  PetscReal       *mass, *energy;
  PetscBool        nonzero = PETSC_TRUE;
  Vec              Vz;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(op->space, &Vz));
  PetscCall(MatMult(op->V, null->z[0], Vz));
  PetscCall(NullSpaceDots(null, null->z[0], null->Mz[0], &mass));
  PetscCall(NullSpaceDots(null, null->z[0], Vz, &energy));
  PetscCall(SpaceRestoreVec(op->space, &Vz));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++)
    if (mass[p] > 0 && energy[p] == 0) nonzero = PETSC_FALSE;
  PetscCall(PetscFree(mass));
  PetscCall(PetscFree(energy));
  CheckAll(nonzero, op->space->comm, PETSC_ERR_NOT_CONVERGED,
           "The operator L^s + V is not positive definite: V vanishes on a part of the domain with no Dirichlet or Robin side");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorCheckPotential(const Operator *op)
{
  const Space   *space = op->space;
  const PetscInt n     = SpaceCountFreeDecoupled(space);
  PetscInt       i     = 0;

  PetscFunctionBegin;
  if (op->V && space->known.singular && !space->null.global && PowersAt(&op->powers, 0) == 0)
    PetscCall(CheckFloatingComponents(op));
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
