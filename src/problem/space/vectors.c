/* Users' vectors over all nodes. */
#include "core/sys/collective.h"
#include "fem/field/gaps.h"
#include "fem/field/values.h"
#include "problem/api/problem.h"

PetscErrorCode ProblemCountNodes(FracMG fm, PetscInt *n)
{
  PetscFunctionBegin;
  *n = 0;
  PetscCall(ProblemSetUpMesh(fm));
  *n = fm->mesh ? fm->mesh->nowned : fm->matrices->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateVec(FracMG fm, Vec *v)
{
  PetscInt n;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCountNodes(fm, &n));
  if (fm->mesh && fm->mesh->da) PetscFunctionReturn(DMCreateGlobalVector(fm->mesh->da, v));
  PetscCall(VecCreate(Comm(fm), v));
  PetscCall(VecSetSizes(*v, n, PETSC_DETERMINE));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  const PetscScalar *entries;
  PetscInt           n, expected, i = 0, first;
  PetscErrorCode     status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(v, VEC_CLASSID, 2);
  PetscCall(ProblemCheckComm(fm, (PetscObject)v, name));
  PetscCall(ProblemCountNodes(fm, &expected));
  PetscCall(VecGetLocalSize(v, &n));
  CheckAll(n == expected, Comm(fm), PETSC_ERR_ARG_SIZ, "%s has %" PetscInt_FMT " values on a rank with %" PetscInt_FMT " nodes",
           name, n, expected);
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(v, &first, NULL));
  PetscCall(VecGetArrayRead(v, &entries));
  if (fm->mesh) status = MeshCheckFinite(fm->mesh, entries, name);
  while (i < n && (fm->mesh || isfinite(entries[i]))) i++;
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCall(status);
  CheckAll(i == n, Comm(fm), PETSC_ERR_USER_INPUT, "%s is not finite at node %" PetscInt_FMT, name, first + i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFillGaps(FracMG fm, Vec given, Vec *filled)
{
  PetscScalar *local, *values;

  PetscFunctionBegin;
  if (!fm->mesh || (fm->mesh->box && !fm->mesh->masked)) {
    *filled = given;
    PetscFunctionReturn(PetscObjectReference((PetscObject)given));
  }
  PetscCall(MeshLocalValues(fm->mesh, given, &local));
  PetscCall(MeshFillCoast(fm->mesh, local));
  PetscCall(VecDuplicate(given, filled));
  PetscCall(VecGetArrayWrite(*filled, &values));
  for (PetscInt i = 0; i < fm->mesh->nowned; i++) values[i] = isfinite(local[i]) ? local[i] : 0;
  PetscCall(VecRestoreArrayWrite(*filled, &values));
  FreeHuge(local);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateFreeIS(FracMG fm, IS *result)
{
  PetscInt *nodes, n, first, count = 0;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCountNodes(fm, &n));
  PetscCall(FirstOwned(Comm(fm), n, &first));
  PetscCall(PetscMalloc1(n, &nodes));
  n = fm->mesh ? fm->mesh->nrows : fm->matrices->pencil->pattern.n;
  for (PetscInt node = -1; count < n; count++) {
    node         = ProblemRowNode(fm, count, node);
    nodes[count] = first + node;
  }
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) nodes[count++] = first + fm->matrices->decoupled[i].node;
  if (count > n) PetscCall(PetscSortInt(count, nodes));
  PetscCall(ISCreateGeneral(Comm(fm), count, nodes, PETSC_OWN_POINTER, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetSizes(FracMG fm, PetscInt *dim, PetscInt *nodes, PetscInt *cells, PetscInt *corners)
{
  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "FracMGGetSizes()"));
  if (dim) *dim = fm->mesh->dim;
  if (nodes) *nodes = fm->mesh->nowned;
  if (nodes) PetscCall(ReduceInts(Comm(fm), MPI_SUM, 1, nodes));
  if (cells) PetscCall(MeshCountAllCells(fm->mesh, cells));
  if (corners) *corners = fm->mesh->ncorners;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateNodeList(FracMG fm, IS *places, Vec *points)
{
  PetscInt    *order;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "A list of points"));
  if (places) {
    PetscCall(PetscMalloc1(fm->mesh->nowned, &order));
    for (PetscInt i = 0; i < fm->mesh->nowned; i++) order[i] = MeshNodePlace(fm->mesh, i);
    PetscCall(ISCreateGeneral(Comm(fm), fm->mesh->nowned, order, PETSC_OWN_POINTER, places));
  }
  if (!points) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateMPI(Comm(fm), fm->mesh->nowned * fm->mesh->dim, PETSC_DETERMINE, points));
  PetscCall(VecSetBlockSize(*points, fm->mesh->dim));
  PetscCall(VecGetArrayWrite(*points, &x));
  for (PetscInt i = 0; i < fm->mesh->nowned; i++) MeshLocateNode(fm->mesh, i, x + (size_t)i * fm->mesh->dim);
  PetscCall(VecRestoreArrayWrite(*points, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
