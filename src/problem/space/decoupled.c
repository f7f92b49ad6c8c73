/*
  The nodes that are equations of their own: rows of a user's K and M that are coupled to no other, and the nodes of an insulated
  mask that no cell of Ω has or is connected to. Those have no mass, and L is c there.
*/
#include "core/sys/memory.h"
#include "fem/field/values.h"
#include "problem/space/space.h"

PetscErrorCode SpaceFindDecoupled(Space *space)
{
  const UserMatrices *matrices = space->settings->matrices;
  PetscInt           *nodes;
  PetscScalar        *c;

  PetscFunctionBegin;
  if (matrices) {
    space->ndecoupled   = matrices->ndecoupled;
    space->hasDecoupled = matrices->hasDecoupled;
    PetscCall(PetscMalloc1(space->ndecoupled, &space->decoupled));
    PetscFunctionReturn(PetscArraycpy(space->decoupled, matrices->decoupled, space->ndecoupled));
  }
  if (!space->mesh->insulated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshListLoneNodes(space->mesh, &space->ndecoupled, &nodes, &space->hasDecoupled));
  PetscCall(PetscCalloc1(space->ndecoupled, &space->decoupled));
  for (PetscInt i = 0; i < space->ndecoupled; i++) space->decoupled[i].node = nodes[i];
  FreeHuge(nodes);
  PetscCall(SpaceGatherDecoupled(space, NULL, &space->settings->terms[FRACMG_REACTION], &c));
  for (PetscInt i = 0; i < space->ndecoupled; i++) space->decoupled[i].eigenvalue = PetscMax(c[i], 0);
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceEvaluateDecoupled(const Space *space, const Function *term, Vec nodal)
{
  return space->hasDecoupled ? MeshInterpolateIsolated(space->mesh, term, nodal) : PETSC_SUCCESS;
}

static PetscErrorCode Pick(const Space *space, Vec nodal, PetscScalar values[])
{
  const PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(nodal, &all));
  for (PetscInt i = 0; i < space->ndecoupled; i++) values[i] = FiniteOrZero(all[space->decoupled[i].node]);
  PetscCall(VecRestoreArrayRead(nodal, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGatherDecoupled(const Space *space, Vec given, const Function *term, PetscScalar *values[])
{
  PetscErrorCode status = PETSC_SUCCESS;
  Vec            nodal;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(space->ndecoupled, values));
  if (given) PetscFunctionReturn(Pick(space, given, *values));
  if (!space->hasDecoupled || !term->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCreateNodalVec(space, &nodal));
  status = SpaceEvaluateDecoupled(space, term, nodal);
  if (!status) status = Pick(space, nodal, *values);
  PetscCall(VecDestroy(&nodal));
  if (status) PetscCall(PetscFree(*values));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
