/*
  Boundary values and fluxes. Their load b is that of the fluxes, less K times the boundary values. The space's lift has them and
  solves K v = b. On a floating component that leaves out the imbalance of the fluxes, so that L v is a constant.

  A shifted lift solves (K + σ M) v = b, so that its residual is σ M v.
*/
#include "problem/space/space.h"

static const Tolerance tight = {.rtol = 1e-13}; /* for a lift that is computed again, since it cancels */

PetscErrorCode LiftReset(Lift *lift)
{
  Vec *const vectors[] = {&lift->boundary, &lift->v, &lift->load, &lift->imbalance, &lift->residual};

  PetscFunctionBegin;
  for (int i = 0; i < 5; i++) PetscCall(VecDestroy(vectors[i]));
  *lift = (Lift){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddFluxes(Space *space, Vec load, Vec scratch)
{
  Lift *lift = &space->lift;

  PetscFunctionBegin;
  PetscCall(SpaceCreateVec(space, &lift->imbalance));
  PetscCall(MeshFluxLoad(space->mesh, &space->settings->terms[FRACMG_FLUX], lift->imbalance, scratch));
  PetscCall(VecAXPY(load, 1, lift->imbalance));
  PetscCall(VecNorm(lift->imbalance, NORM_1, &lift->fluxSize));
  if (!space->known.singular) PetscFunctionReturn(VecDestroy(&lift->imbalance));
  PetscCall(NullSpaceProject(&space->null, lift->imbalance, scratch));
  PetscCall(PencilMultiply(space->pencil, scratch, NULL, lift->imbalance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(Space *space)
{
  const Function *terms = space->settings->terms;
  const Form      form  = SettingsStiffnessForm(space->settings);
  Lift           *lift  = &space->lift;

  PetscFunctionBegin;
  PetscCall(SpaceCreateNodalVec(space, &lift->boundary));
  PetscCall(VecZeroEntries(lift->boundary));
  PetscCall(SpaceCreateVec(space, &lift->load));
  PetscCall(SpaceCreateVec(space, &lift->v));
  if (terms[FRACMG_BOUNDARY_VALUE].evaluate) {
    PetscCall(MeshInterpolateBoundary(space->mesh, &terms[FRACMG_BOUNDARY_VALUE], lift->boundary));
    PetscCall(FormMultiply(space->mesh, &form, lift->boundary, lift->load));
    PetscCall(VecScale(lift->load, -1));
  }
  if (terms[FRACMG_FLUX].evaluate) PetscCall(AddFluxes(space, lift->load, lift->v));
  PetscCall(NullSpaceProjectOnRange(&space->null, PETSC_TRUE, lift->load));
  PetscCall(SpaceSolveStiffness(space, lift->load, lift->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSetUpLift(Space *space)
{
  const Function *values = &space->settings->terms[FRACMG_BOUNDARY_VALUE], *flux = &space->settings->terms[FRACMG_FLUX];
  const Mesh     *mesh = space->mesh;
  PetscErrorCode  status;

  PetscFunctionBegin;
  if (!values->evaluate && !flux->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(space->settings->powers.exponent[0] >= 0, space->comm, PETSC_ERR_SUP, "%s has no meaning beside a negative power of L",
             values->evaluate ? values->name : flux->name);
  if (space->lift.v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(
    !values->evaluate || mesh->hasFixed, space->comm, PETSC_ERR_SUP,
    "%s needs a Dirichlet side, and there is none; -frac_bc sets the sides, and -frac_flux the data on Neumann and Robin ones",
    values->name);
  PetscCheck(!values->evaluate || !mesh->masked || mesh->insulated, space->comm, PETSC_ERR_SUP,
             "%s is not supported on a masked domain, outside which u = 0", values->name);
  PetscCheck(!flux->evaluate || mesh->hasNatural, space->comm, PETSC_ERR_SUP,
             "%s needs a Neumann or a Robin side, and there is none%s", flux->name,
             mesh->insulated ? "; nothing flows through the edge of a mask" : "; -frac_bc sets the sides");
  status = Compute(space);
  if (status) PetscCall(LiftReset(&space->lift));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveShifted(Space *space, Solver *solver, PetscReal shift, Lift *lift)
{
  PetscFunctionBegin;
  PetscCall(SolverSetStiffness(solver, space->pencil, 1, shift, &space->null));
  PetscCall(SolverSetUp(solver));
  PetscCall(SpaceSolve(space, solver, tight, lift->load, lift->v));
  if (shift == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCreateVec(space, &lift->residual));
  PetscCall(SpaceMultiplyMass(space, lift->v, lift->residual));
  PetscCall(VecScale(lift->residual, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceShiftLift(Space *space, PetscReal shift, Lift *shifted)
{
  const Vec      shared[] = {space->lift.boundary, space->lift.load, space->lift.imbalance};
  Solver         solver   = {&space->settings->solver, "L", .fallback = space->fallback};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(LiftReset(shifted));
  *shifted = space->lift;
  for (int i = 0; i < 3; i++) PetscCall(PetscObjectReference((PetscObject)shared[i]));
  PetscCall(SpaceCreateVec(space, &shifted->v));
  status = SolveShifted(space, &solver, shift, shifted);
  PetscCall(SolverDestroy(&solver));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
