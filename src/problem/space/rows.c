/* Between vectors over all nodes and those over the rows of the pencil. */
#include "problem/api/problem.h"

static PetscErrorCode Move(FracMG fm, PetscBool toRows, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt r = 0, node = -1; r < fm->pencil->pattern.n; r++) {
    node                      = ProblemRowNode(fm, r, node);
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
