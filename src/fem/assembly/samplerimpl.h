/* The state that sampler.c, which evaluates a function on a box, shares with sumfactor.c, which integrates the samples. */
#pragma once
#include "fem/assembly/box.h"

/* The factor of an integrand in one direction, on unit cells. v is a node's hat function, and u that of it or of a neighbour. */
typedef enum {
  FACTOR_UV,
  FACTOR_DU_V,
  FACTOR_U_DV,
  FACTOR_DU_DV,
  FACTOR_V /* of a load, which has only the middle output */
} Factor1D;

/* One direction. Cell c lies below node begin + c. Across a side, or beyond the dimension, one cell holds one point. */
typedef struct {
  PetscInt   begin, nnodes, ncells, npoints; /* the last is per cell */
  PetscReal *width;                          /* 0 for a cell outside the box */
  PetscReal *point;
} Span;

/* One product of one-dimensional factors. */
typedef struct {
  PetscInt   component; /* of the function's values */
  Factor1D   factor[3];
  PetscReal *scale[3]; /* each cell's width, over that of its derivatives */
} SampledTerm;

struct Sampler {
  const Mesh *mesh;
  Integrand   integrand;
  Span        span[3];
  SampledTerm terms[9];
  PetscInt    nterms, width, npoints;   /* the values at a point, and the points in a cell */
  PetscInt    nlines, next, batchLines; /* lines of cells: in all, sampled so far, and sampled at once */
  PetscInt    ringLines;                /* the latest ones are kept, each as [term][z point][y point][x point][cell] */
  PetscReal  *ring;
  PetscReal  *x, *values; /* of the batch */
  PetscReal  *partial[2]; /* the sums along z, at each of the four points along y; and then along y too */
  PetscBool  *repeats;    /* whether each line in the ring equals the one before it along y */
  char       *inside;     /* for each cell of the batch */
  PetscInt   *local;      /* room for LatticeNumberLine() */
  PetscInt    located;    /* the cells of x[] whose first coordinates hold for every line */
  Fault       fault;
};

static inline PetscReal *RingLine(const Sampler *s, PetscInt line, PetscInt term)
{
  return s->ring + ((size_t)(line % s->ringLines) * s->nterms + term) * s->npoints * s->span[0].ncells;
}

/* Samples the cells around line (j, k), and returns the lowest of their lines, or -1 if the nodes have no part in the integral. */
PetscInt SamplerReach(Sampler *s, PetscInt j, PetscInt k);
