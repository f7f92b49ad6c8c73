/* Nodal vectors, vectors over the pencil's rows, and the maps between them. */
#include "core/sys/collective.h"
#include "fem/field/values.h"
#include "problem/space/space.h"

PetscErrorCode SpaceCreateVec(const Space *space, Vec *v)
{
  return CreateHugePageVec(space->comm, space->pencil->pattern.n, space->pencil->N, v);
}

PetscErrorCode SpaceGetVec(Space *space, Vec *v)
{
  int i = SPARE_VECTORS - 1;

  PetscFunctionBegin;
  while (i > 0 && !space->spare[i]) i--;
  *v              = space->spare[i];
  space->spare[i] = NULL;
  if (!*v) PetscCall(SpaceCreateVec(space, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceRestoreVec(Space *space, Vec *v)
{
  int i = 0;

  PetscFunctionBegin;
  while (i < SPARE_VECTORS && space->spare[i]) i++;
  if (i == SPARE_VECTORS) PetscFunctionReturn(VecDestroy(v));
  space->spare[i] = *v;
  *v              = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCreateNodalVec(const Space *space, Vec *v)
{
  PetscFunctionBegin;
  if (space->mesh && space->mesh->da) PetscFunctionReturn(DMCreateGlobalVector(space->mesh->da, v));
  PetscCall(VecCreate(space->comm, v));
  PetscCall(VecSetSizes(*v, SpaceCountNodes(space), PETSC_DETERMINE));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCheckVec(const Space *space, Vec nodal, const char name[], PetscBool values)
{
  const PetscScalar *entries;
  PetscInt           n, expected = SpaceCountNodes(space), i = 0, first;
  PetscErrorCode     status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(nodal, &n));
  CheckAll(n == expected, space->comm, PETSC_ERR_ARG_SIZ, "%s has %" PetscInt_FMT " values on a rank with %" PetscInt_FMT " nodes",
           name, n, expected);
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(nodal, &first, NULL));
  PetscCall(VecGetArrayRead(nodal, &entries));
  if (space->mesh) status = MeshCheckFinite(space->mesh, entries, name);
  while (i < n && (space->mesh || isfinite(entries[i]))) i++;
  PetscCall(VecRestoreArrayRead(nodal, &entries));
  PetscCall(status);
  CheckAll(i == n, space->comm, PETSC_ERR_USER_INPUT, "%s is not finite at node %" PetscInt_FMT, name, first + i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(const Space *space, PetscBool toRows, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt r = 0, node = -1; r < space->pencil->pattern.n; r++) {
    node                      = SpaceRowNode(space, r, node);
    target[toRows ? r : node] = source[toRows ? node : r];
  }
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGather(const Space *space, Vec nodal, Vec rows)
{
  return Move(space, PETSC_TRUE, nodal, rows);
}

PetscErrorCode SpaceScatter(const Space *space, Vec rows, Vec nodal)
{
  return Move(space, PETSC_FALSE, rows, nodal);
}

static PetscErrorCode ZeroUnlessDecoupled(const Space *space, Vec nodal)
{
  const PetscInt count = space->ndecoupled;
  PetscScalar   *values;
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(nodal, &n));
  PetscCall(VecGetArray(nodal, &values));
  for (PetscInt i = 0, first = 0; i <= count; i++) {
    const PetscInt end = i < count ? space->decoupled[i].node : n;

    if (end > first) PetscCall(PetscArrayzero(values + first, end - first));
    first = end + 1;
  }
  PetscCall(VecRestoreArray(nodal, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceExpand(const Space *space, Vec rows, Vec boundary, Vec nodal)
{
  PetscFunctionBegin;
  PetscCall(ZeroUnlessDecoupled(space, nodal));
  if (rows) PetscCall(SpaceScatter(space, rows, nodal));
  if (boundary) PetscCall(VecAXPY(nodal, 1, boundary));
  if (space->mesh) PetscCall(MeshCompleteSolution(space->mesh, nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceFillGaps(const Space *space, Vec given, Vec *filled)
{
  const Mesh  *mesh = space->mesh;
  PetscScalar *local, *values;

  PetscFunctionBegin;
  if (!mesh || (mesh->box && !mesh->masked)) {
    *filled = given;
    PetscFunctionReturn(PetscObjectReference((PetscObject)given));
  }
  PetscCall(MeshLocalValues(mesh, given, &local));
  PetscCall(MeshExtendPastMask(mesh, local));
  PetscCall(VecDuplicate(given, filled));
  PetscCall(VecGetArrayWrite(*filled, &values));
  for (PetscInt i = 0; i < mesh->nowned; i++) values[i] = isfinite(local[i]) ? local[i] : 0;
  PetscCall(VecRestoreArrayWrite(*filled, &values));
  FreeHuge(local);
  PetscFunctionReturn(PETSC_SUCCESS);
}
