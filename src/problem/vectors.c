/* Users' vectors over all nodes, and the solvers' vectors over the free ones. */
#include "problem/problem.h"
#include "support/collective.h"

PetscErrorCode ProblemCountNodes(FracMG fm, PetscInt *n)
{
  PetscFunctionBegin;
  *n = 0;
  PetscCall(ProblemSetUpMesh(fm));
  *n = fm->mesh ? fm->mesh->nowned : fm->matrices->pattern.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateVec(FracMG fm, Vec *v)
{
  PetscInt n;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCountNodes(fm, &n));
  if (fm->mesh && fm->mesh->grid) PetscFunctionReturn(DMCreateGlobalVector(fm->dm, v));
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
  while (i < n && isfinite(entries[i])) i++;
  PetscCall(VecRestoreArrayRead(v, &entries));
  CheckAll(i == n, Comm(fm), PETSC_ERR_USER_INPUT, "%s is not finite at node %" PetscInt_FMT, name, first + i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(FracMG fm, PetscBool toRows, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt r = 0, node = -1; r < fm->base->pattern.n; r++) {
    node                      = fm->mesh ? MeshRowNode(fm->mesh, r, node) : r;
    target[toRows ? r : node] = source[toRows ? node : r];
  }
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGather(FracMG fm, Vec nodal, Vec rows)
{
  return Move(fm, PETSC_TRUE, nodal, rows);
}

PetscErrorCode ProblemScatter(FracMG fm, Vec rows, Vec nodal)
{
  return Move(fm, PETSC_FALSE, rows, nodal);
}

PetscErrorCode ProblemRemoveMean(FracMG fm, PetscBool load, Vec rows)
{
  PetscScalar integral, volume;

  PetscFunctionBegin;
  if (!fm->known.singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSum(fm->weights, &volume));
  PetscCall(load ? VecSum(rows, &integral) : VecDot(rows, fm->weights, &integral));
  PetscCall(load ? VecAXPY(rows, -integral / volume, fm->weights) : VecShift(rows, -integral / volume));
  PetscFunctionReturn(PETSC_SUCCESS);
}
