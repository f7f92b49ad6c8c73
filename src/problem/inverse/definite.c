/* Tests that L^s + V is positive definite, by more than the rounding of K. */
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

PetscErrorCode OperatorCheckDefinite(const Operator *op)
{
  const Space   *space = op->space;
  const PetscInt n     = SpaceCountFreeDecoupled(space);
  PetscInt       i     = 0;

  PetscFunctionBegin;
  if (!op->V && PowersHighest(&op->powers) > 0) PetscCall(OperatorCheckResolved(op, PowersAt(&op->powers, 0)));
  if (op->V && space->known.singular && !space->null.global && PowersAt(&op->powers, 0) == 0)
    PetscCall(CheckFloatingComponents(op));
  while (i < n && op->symbols[i] >= 0) i++;
  if (space->settings->matrices)
    CheckAll(i == n, space->comm, PETSC_ERR_NOT_CONVERGED,
             "The operator L^s + V is not positive definite: it is negative in a decoupled row");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution for a random load has the Rayleigh quotient of the lowest eigenfunctions, if those lie far below the others. */
static PetscErrorCode SolveWithNoise(Inverse *inverse, Vec load, Vec u)
{
  const Operator *op = &inverse->op;
  PetscReal       energy, norm;

  PetscFunctionBegin;
  PetscCall(FillWithNoise(load));
  PetscCall(SolverSolve(inverse->main, inverse->tolerance, load, u));
  if (!op->space->blurred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDot(load, u, &energy));
  PetscCall(SpaceMassNorm(op->space, u, load, &norm));
  PetscCall(OperatorCheckResolved(op, energy / PetscSqr(norm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG meets a negative direction, if there is one, before it converges on a random load. */
PetscErrorCode InverseCheckDefinite(Inverse *inverse)
{
  const Operator *op    = &inverse->op;
  Space          *space = op->space;
  const PetscBool safe =
    (PetscBool)(op->lowestV >= 0 || (!space->known.singular && -op->lowestV < PowersAt(&op->powers, space->lo)));
  PetscErrorCode status;
  Vec            load, u;

  PetscFunctionBegin;
  if (!op->V || (safe && !space->blurred)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceGetVec(space, &load));
  PetscCall(SpaceGetVec(space, &u));
  status = SolveWithNoise(inverse, load, u);
  PetscCall(SpaceRestoreVec(space, &u));
  PetscCall(SpaceRestoreVec(space, &load));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
