/*
  A function on a box, sampled at the Gauss points of every cell that touches an owned node, so that no rank needs another's sums.
  Only the latest lines of cells along x are kept.
*/
#pragma once
#include "fem/assembly/form.h"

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
/* Checks the cells that no line asked for, and frees the sampler. Its fault is kept, unless there is one already. */
PetscErrorCode SamplerFinish(Sampler **sampler, Fault *fault);
