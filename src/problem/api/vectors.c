/* Users' nodal vectors: creating and checking them, and saying where their entries lie. */
#include "core/sys/collective.h"
#include "problem/api/problem.h"

PetscErrorCode ProblemCheckComm(FracMG fm, PetscObject object, const char name[])
{
  PetscMPIInt relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(Comm(fm), PetscObjectComm(object), &relation));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT, Comm(fm), PETSC_ERR_ARG_NOTSAMECOMM,
             "%s has another communicator than the problem", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCheckVec(FracMG fm, Vec v, const char name[], PetscBool values)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(v, VEC_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)v, name));
  PetscCall(SpaceSetUpMesh(&fm->space));
  PetscCall(SpaceCheckVec(&fm->space, v, name, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateVec(FracMG fm, Vec *v)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SpaceSetUpMesh(&fm->space));
  PetscCall(SpaceCreateNodalVec(&fm->space, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateFreeIS(FracMG fm, IS *result)
{
  PetscInt *nodes, n, first, count = 0;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SpaceSetUpMesh(&fm->space));
  n = SpaceCountNodes(&fm->space);
  PetscCall(FirstOwned(Comm(fm), n, &first));
  PetscCall(PetscMalloc1(n, &nodes));
  n = fm->space.mesh ? fm->space.mesh->nrows : fm->settings.matrices->pencil->pattern.n;
  for (PetscInt node = -1; count < n; count++) {
    node         = SpaceRowNode(&fm->space, count, node);
    nodes[count] = first + node;
  }
  for (PetscInt i = 0; i < SpaceCountFreeDecoupled(&fm->space); i++)
    nodes[count++] = first + fm->settings.matrices->decoupled[i].node;
  if (count > n) PetscCall(PetscSortInt(count, nodes));
  PetscCall(ISCreateGeneral(Comm(fm), count, nodes, PETSC_OWN_POINTER, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetSizes(FracMG fm, PetscInt *dim, PetscInt *nodes, PetscInt *cells, PetscInt *corners)
{
  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "FracMGGetSizes()"));
  if (dim) *dim = fm->space.mesh->dim;
  if (nodes) *nodes = fm->space.mesh->nowned;
  if (nodes) PetscCall(ReduceInts(Comm(fm), MPI_SUM, 1, nodes));
  if (cells) PetscCall(MeshCountAllCells(fm->space.mesh, cells));
  if (corners) *corners = fm->space.mesh->ncorners;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateNodeList(FracMG fm, IS *places, Vec *points)
{
  PetscInt    *order;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "A list of points"));
  if (places) {
    PetscCall(PetscMalloc1(fm->space.mesh->nowned, &order));
    for (PetscInt i = 0; i < fm->space.mesh->nowned; i++) order[i] = MeshNodePlace(fm->space.mesh, i);
    PetscCall(ISCreateGeneral(Comm(fm), fm->space.mesh->nowned, order, PETSC_OWN_POINTER, places));
  }
  if (!points) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateMPI(Comm(fm), fm->space.mesh->nowned * fm->space.mesh->dim, PETSC_DETERMINE, points));
  PetscCall(VecSetBlockSize(*points, fm->space.mesh->dim));
  PetscCall(VecGetArrayWrite(*points, &x));
  for (PetscInt i = 0; i < fm->space.mesh->nowned; i++) MeshLocateNode(fm->space.mesh, i, x + (size_t)i * fm->space.mesh->dim);
  PetscCall(VecRestoreArrayWrite(*points, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
