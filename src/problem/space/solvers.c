/* Products and solves with M and K, with homogeneous boundary conditions. */
#include "problem/space/space.h"

PetscErrorCode SpaceMultiplyMass(Space *space, Vec values, Vec load)
{
  Vec copy;

  PetscFunctionBegin;
  PetscCall(SpaceGetVec(space, &copy));
  PetscCall(VecCopy(values, copy));
  PetscCall(PencilMultiply(space->pencil, copy, NULL, load));
  PetscCall(SpaceRestoreVec(space, &copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceLoadNodal(Space *space, Vec f, Vec load)
{
  Vec filled;

  PetscFunctionBegin;
  PetscCall(SpaceFillGaps(space, f, &filled));
  PetscCall(space->mesh ? MeshMultiplyMass(space->mesh, filled, load) : SpaceGather(space, filled, load));
  PetscCall(VecDestroy(&filled));
  if (!space->mesh) PetscCall(SpaceMultiplyMass(space, load, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSolveMass(Space *space, Vec load, Vec values)
{
  KSPConvergedReason reason;
  Mat                M;
  Vec                copy;

  PetscFunctionBegin;
  PetscCall(PencilGetMatrices(space->pencil, NULL, &M));
  if (!space->mass) PetscCall(MassSolverCreate(M, &space->mass));
  PetscCall(SpaceGetVec(space, &copy));
  PetscCall(VecCopy(load, copy));
  PetscCall(KSPSolve(space->mass, copy, values));
  PetscCall(SpaceRestoreVec(space, &copy));
  PetscCall(KSPGetConvergedReason(space->mass, &reason));
  PetscCheck(reason > 0, space->comm, PETSC_ERR_NOT_CONVERGED, "The solve with M did not converge: %s",
             KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceMassNorm(const Space *space, Vec values, Vec load, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(PencilMultiply(space->pencil, values, NULL, load));
  PetscCall(VecDot(values, load, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSetUpStiffness(Space *space)
{
  PetscFunctionBegin;
  if (!space->stiffness.A) PetscCall(SolverSetStiffness(&space->stiffness, space->pencil, 1, 0, &space->null));
  PetscCall(SolverSetUp(&space->stiffness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The coarse levels represent constants. If the null vectors are others, a cycle may miss the low modes, and so may the stopping
  test's estimate of the error. Only the energy norm then bounds it.
*/
static Tolerance AllowForMissedModes(const Space *space, const Axis *axis, Tolerance tolerance)
{
  const PetscReal tightest = 1e-13;

  if (tolerance.accuracy == 0 || !space->null.n || space->null.constant) return tolerance;
  tolerance.rtol =
    PetscMin(tolerance.rtol,
             PetscMax(tolerance.accuracy * PetscSqrtReal(AxisSymbol(axis, space->lo) / AxisSymbol(axis, space->hi)), tightest));
  return tolerance;
}

PetscErrorCode SpaceSolve(const Space *space, Solver *solver, Tolerance tolerance, Vec load, Vec values)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(solver->A, &parts));
  if (parts.V) PetscFunctionReturn(SolverSolve(solver, tolerance, load, values));
  PetscCall(VecCopy(load, values));
  PetscCall(NullSpaceProjectOnRange(&space->null, PETSC_TRUE, values));
  PetscCall(SolverSolve(solver, AllowForMissedModes(space, parts.axis, tolerance), values, values));
  PetscCall(NullSpaceRemove(&space->null, PETSC_FALSE, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSolveStiffness(Space *space, Vec load, Vec values)
{
  Tolerance tolerance;

  PetscFunctionBegin;
  PetscCall(SettingsGetTolerance(space->settings, &tolerance));
  PetscCall(SpaceSetUpStiffness(space));
  PetscCall(SpaceSolve(space, &space->stiffness, tolerance, load, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
