/* Between vectors over all nodes and those over the rows of the base. */
#include "problem/problem.h"
#include "support/collective.h"

/* Given the node of the row before, or -1. */
static inline PetscInt NodeOfRow(FracMG fm, PetscInt row, PetscInt previous)
{
  return fm->mesh ? MeshRowNode(fm->mesh, row, previous) : fm->matrices->nodeOf[row];
}

static PetscErrorCode Move(FracMG fm, PetscBool toRows, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt r = 0, node = -1; r < fm->base->pattern.n; r++) {
    node                      = NodeOfRow(fm, r, node);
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

PetscErrorCode FracMGCreateFreeIS(FracMG fm, IS *result)
{
  PetscInt *nodes, n, first, count = 0;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCountNodes(fm, &n));
  PetscCall(FirstOwned(Comm(fm), n, &first));
  PetscCall(PetscMalloc1(n, &nodes));
  n = fm->mesh ? fm->mesh->nrows : fm->matrices->base->pattern.n;
  for (PetscInt node = -1; count < n; count++) {
    node         = NodeOfRow(fm, count, node);
    nodes[count] = first + node;
  }
  for (PetscInt i = 0; i < ProblemCountLone(fm); i++) nodes[count++] = first + fm->matrices->lone[i].node;
  if (count > n) PetscCall(PetscSortInt(count, nodes));
  PetscCall(ISCreateGeneral(Comm(fm), count, nodes, PETSC_OWN_POINTER, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
