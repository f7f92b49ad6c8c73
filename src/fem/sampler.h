/*
  Integrals of a function on a box, for one line of nodes along x at a time.

  The function is sampled at the Gauss points of every cell that touches an owned node, so no rank needs another's sums. Q1 basis
  functions are products, so the samples are summed along z, then y, then x, by loops that run along the line.
*/
#pragma once
#include "fem/form.h"

typedef enum {
  INTEGRAL_LOAD,     /* ∫ f v */
  INTEGRAL_MASS,     /* ∫ f u v */
  INTEGRAL_DIFFUSION /* ∫ f grad u · grad v, where f is the form's diffusion */
} Integral;

enum {
  NO_SIDE = -1 /* sides are numbered x low, x high, y low, ... */
};

typedef struct {
  Integral           integral;
  const Function    *function; /* the default is 1 */
  int                side;     /* to integrate over, in place of the cells */
  const Form        *form;     /* these two are for a diffusion */
  CoefficientRanges *seen;
  Range             *range; /* of any other function; may be NULL */
} Integrand;

typedef struct Sampler Sampler;

PetscErrorCode SamplerCreate(const Mesh *mesh, Integrand integrand, Sampler **sampler);
/*
  Adds the integrals for the owned nodes of line (j, k); lines must be taken in order. The i-th node's coupling to its s-th
  neighbour, of 3^dim with x running fastest, is sums[s * stride + i]. A load has only s = 0.
*/
void SamplerAddLine(Sampler *sampler, PetscInt j, PetscInt k, size_t stride, PetscScalar sums[]);
/* Whether line (j, k) has the same integrals as (j - 1, k), which must be owned too and have been the last. */
PetscBool SamplerRepeatsLine(Sampler *sampler, PetscInt j, PetscInt k);
/* Checks the cells that no line asked for, and frees the sampler. Its fault is kept, unless there is one already. */
PetscErrorCode SamplerFinish(Sampler **sampler, Fault *fault);
