/* One line of an assembled matrix, with each node's rows added up, each with the sign that makes its diagonal positive. */
#pragma once
#include "core/sparse/band.h"
#include "mat/banded/terms.h"
#include "plugin/line/lines.h"

typedef struct {
  PetscInt   dof, nodes;
  PetscInt   line;                              /* its global number */
  PetscInt   nneighbours, capacity, *neighbour; /* the other lines that it couples to */
  PetscReal *across, *total;                    /* for each neighbour, its couplings at each node, and room for their sum */
  PetscReal *sign;                              /* of each row */
  PetscReal *diagonal, *excess, *coupling; /* by node: the excess is the sum of its entries, and the last is over all neighbours */
  PetscReal *work;
  Band       block; /* room for the couplings along the line */
} NodeSums;

/* For lines of one size. */
PetscErrorCode NodeSumsCreate(const Lines *lines, NodeSums *sums);
PetscErrorCode NodeSumsTake(NodeSums *sums, PetscInt line, Terms terms);
PetscErrorCode NodeSumsReset(NodeSums *sums);

static inline PetscReal *Across(const NodeSums *s, PetscInt j)
{
  return s->across + (size_t)j * s->nodes;
}

/* Adds a band to the sums of its nodes, which lie `apart`. */
static inline void AddToNodes(const NodeSums *s, const PetscScalar band[restrict], PetscInt apart, PetscReal sums[restrict])
{
  const PetscReal *sign = s->sign;

  for (ptrdiff_t component = 0, dof = s->dof, nodes = s->nodes; component < dof; component++)
    for (ptrdiff_t k = 0; k < nodes; k++) sums[k * apart] += sign[k * dof + component] * band[k * dof + component];
}

/* Four sums overlap their additions. */
static inline PetscReal SumNodes(const NodeSums *s, const PetscReal values[])
{
  PetscReal sums[4] = {0};
  PetscInt  k       = 0;

  for (; k + 4 <= s->nodes; k += 4)
    for (int lane = 0; lane < 4; lane++) sums[lane] += values[k + lane];
  for (; k < s->nodes; k++) sums[0] += values[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}
