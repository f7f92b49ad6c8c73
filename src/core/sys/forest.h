/* A disjoint-set forest, with path halving. parent[i] starts as i and never exceeds it, so a set's root is its lowest member. */
#pragma once
#include "core/sys/compat.h"

static inline PetscInt ForestRoot(PetscInt parent[], PetscInt i)
{
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

static inline void ForestJoin(PetscInt parent[], PetscInt i, PetscInt j)
{
  const PetscInt a = ForestRoot(parent, i), b = ForestRoot(parent, j);

  parent[PetscMax(a, b)] = PetscMin(a, b);
}

/* Leaves each member with its root as its parent. */
static inline void ForestFlatten(PetscInt n, PetscInt parent[])
{
  for (PetscInt i = 0; i < n; i++) parent[i] = parent[parent[i]];
}
