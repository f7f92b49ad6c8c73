/* The entries of one line of an assembled matrix, summed by node. Each row takes the sign that makes its diagonal positive. */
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
  PetscReal *diagonal, *rowSum, *coupling;      /* by node; the last is the size of its couplings to all neighbours */
  PetscReal *work;
  Band       block; /* room for the couplings along the line */
} NodeSums;

/* For lines of one size. */
PetscErrorCode NodeSumsCreate(const Lines *lines, NodeSums *sums);
PetscErrorCode NodeSumsTake(NodeSums *sums, PetscInt line, Terms terms);
PetscErrorCode NodeSumsReset(NodeSums *sums);

/* deviation.c: whether weights that are constant along the line interpolate badly. It needs the totals, and overwrites all. */
PetscBool LineDeviates(NodeSums *sums, Terms terms);

static inline PetscReal *NodeSumsAcross(const NodeSums *s, PetscInt j)
{
  return s->across + (size_t)j * s->nodes;
}

/* Adds a band to the sums of its nodes, which lie `stride` apart. */
static inline void NodeSumsAddBand(const NodeSums *s, const PetscScalar band[restrict], PetscInt stride, PetscReal sums[restrict])
{
  const PetscReal *sign = s->sign;

  for (ptrdiff_t component = 0, dof = s->dof, nodes = s->nodes; component < dof; component++)
    for (ptrdiff_t k = 0; k < nodes; k++) sums[k * stride] += sign[k * dof + component] * band[k * dof + component];
}

/* The sum over the nodes. Four partial sums hide the latency of an addition. */
static inline PetscReal NodeSumsTotal(const NodeSums *s, const PetscReal values[])
{
  PetscReal sums[4] = {0};
  PetscInt  k       = 0;

  for (; k + 4 <= s->nodes; k += 4)
    for (int lane = 0; lane < 4; lane++) sums[lane] += values[k + lane];
  for (; k < s->nodes; k++) sums[0] += values[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}
