/* Which nodes of a pencil depend strongly on which, from K alone. */
#pragma once
#include "mat/pencil/pencil.h"

/* For each owned node, a list of slots. */
typedef struct {
  PetscInt *start, *slot;
} Graph;

static inline PetscInt GraphDegree(const Graph *graph, PetscInt i)
{
  return graph->start[i + 1] - graph->start[i];
}

typedef struct {
  Graph sources, dependents; /* the nodes that it depends on, and those that depend on it */
} Strength;

/* Also sets each slot's threshold: node i depends on j if -K_ij is above it. It is PETSC_MAX_REAL if i depends on none. */
PetscErrorCode StrengthCreate(const Pencil *pencil, PetscReal threshold[], Strength *strength);
void           StrengthReset(Strength *strength);
