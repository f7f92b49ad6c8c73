/*
  Boundary values and fluxes. The lift v has them and solves L v = m, where m is 0, or on a floating component the constant that
  balances the fluxes. Then u = v + w, where (L^s + V) w = f - m - V v with homogeneous conditions.
*/
#include "fem/field/values.h"
#include "problem/space/space.h"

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

static PetscErrorCode Compute(Space *space, Vec load, Vec rows)
{
  const Function *terms = space->settings->terms;
  const Form      form  = SettingsStiffnessForm(space->settings);
  Lift           *lift  = &space->lift;

  PetscFunctionBegin;
  PetscCall(SpaceCreateNodalVec(space, &lift->v));
  PetscCall(VecZeroEntries(lift->v));
  PetscCall(VecZeroEntries(load));
  if (terms[FRACMG_BOUNDARY_VALUE].evaluate) {
    PetscCall(MeshInterpolateBoundary(space->mesh, &terms[FRACMG_BOUNDARY_VALUE], lift->v));
    PetscCall(FormMultiply(space->mesh, &form, lift->v, load));
    PetscCall(VecScale(load, -1));
  }
  if (terms[FRACMG_FLUX].evaluate) PetscCall(AddFluxes(space, load, rows));
  PetscCall(SpaceSolveStiffness(space, load, rows));
  PetscCall(SpaceScatter(space, rows, lift->v));
  PetscCall(MeshCompleteSolution(space->mesh, lift->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSetUpLift(Space *space)
{
  const Function *values = &space->settings->terms[FRACMG_BOUNDARY_VALUE], *flux = &space->settings->terms[FRACMG_FLUX];
  const Mesh     *mesh = space->mesh;
  PetscErrorCode  status;
  Vec             load, rows;

  PetscFunctionBegin;
  if (!values->evaluate && !flux->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(space->settings->powers.exponent[0] >= 0, space->comm, PETSC_ERR_SUP, "%s has no meaning beside a negative power of L",
             values->evaluate ? values->name : flux->name);
  if (space->lift.v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!values->evaluate || mesh->hasFixed, space->comm, PETSC_ERR_SUP, "%s needs a Dirichlet side, and there is none",
             values->name);
  PetscCheck(!values->evaluate || !mesh->masked || mesh->insulated, space->comm, PETSC_ERR_SUP,
             "%s is not supported on a masked domain, outside which u = 0", values->name);
  PetscCheck(!flux->evaluate || mesh->hasNatural, space->comm, PETSC_ERR_SUP,
             "%s needs a Neumann or a Robin side, and there is none%s", flux->name,
             mesh->insulated ? "; nothing flows through the edge of a mask" : "");
  PetscCall(SpaceGetVec(space, &load));
  PetscCall(SpaceGetVec(space, &rows));
  status = Compute(space, load, rows);
  PetscCall(SpaceRestoreVec(space, &rows));
  PetscCall(SpaceRestoreVec(space, &load));
  if (status) PetscCall(LiftReset(&space->lift));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
