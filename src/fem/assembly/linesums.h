/*
  Integrals on a box, for one line of nodes along x at a time. Q1 basis functions are products, so the samples are summed along z,
  then y, then x, by loops that run along the line.
*/
#pragma once
#include "fem/assembly/sampler.h"

/*
  Adds the integrals for the owned nodes of line (j, k); lines must be taken in order. The i-th node's coupling to its s-th
  neighbour, of 3^dim with x running fastest, is sums[s * stride + i]. A load has only s = 0.
*/
void SamplerAddLine(Sampler *sampler, PetscInt j, PetscInt k, size_t stride, PetscScalar sums[]);
/* Whether line (j, k) has the same integrals as (j - 1, k), which must be owned too and have been the last. */
PetscBool SamplerRepeatsLine(Sampler *sampler, PetscInt j, PetscInt k);
