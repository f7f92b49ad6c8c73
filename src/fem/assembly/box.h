/* Q1 assembly on a box, one grid line of nodes along x at a time. Each rank computes its own rows in full. */
#pragma once
#include "fem/assembly/form.h"
#include "mat/pencil/pencil.h"

/*
  sampler.c: a function, sampled at the Gauss points of every cell that touches an owned node, so that no rank needs another's
  sums. Only the latest lines of cells along x are kept.
*/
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

/* sumfactor.c */
/*
  Adds the integrals for the owned nodes of line (j, k); lines must be taken in order. The i-th node's coupling to its s-th
  neighbour, of 3^dim with x running fastest, is sums[s * stride + i]. A load has only s = 0.
*/
void SamplerAddLine(Sampler *sampler, PetscInt j, PetscInt k, size_t stride, PetscScalar sums[]);
/* Whether line (j, k) has the same integrals as (j - 1, k), which must be owned too and be the last line taken. */
PetscBool SamplerRepeatsLine(Sampler *sampler, PetscInt j, PetscInt k);

/* stencils.c */
typedef struct Stencils Stencils;

PetscErrorCode StencilsCreate(const Mesh *mesh, const Form *form, Stencils **stencils);
/* The row of an owned node; nodes must be taken in order. With a short period, several local nodes can be one unknown. */
const NodeRow *StencilsRow(Stencils *stencils, PetscInt node);
/* Frees them. If the coefficients were invalid on any rank, all ranks raise that error. */
PetscErrorCode StencilsFinish(Stencils **stencils, CoefficientRanges *seen);

/* K and M, and K_ii / M_ii for each row. After an error the caller still destroys the pencil. */
PetscErrorCode LatticeAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen,
                                     PetscScalar ratio[]);
