/*
  Rows of P' A P for multilinear interpolation on a box, where P is the Kronecker product of one-dimensional interpolations. A
  coarse row is covered if all that it needs lies on this rank and does not wrap around a periodic direction. Stencils that are
  mirror images give rows that are mirror images, to the last bit.
*/
#pragma once
#include "core/sparse/galerkin.h"
#include "mat/pencil/pencil.h"

enum {
  BOX_STENCIL = 27
};

/* The support of an owned coarse node's basis function along one direction. */
typedef struct {
  PetscInt  node[3];        /* the fine nodes below, at and above it; the middle one replaces one outside the support */
  PetscReal weight[2];      /* the interpolation weights below and above */
  PetscBool covered, inner; /* inner: none of the three is the first or the last node */
} BoxSupport;

typedef struct {
  const Grid *fine, *coarse;
  BoxSupport *supports[3]; /* by coarse node */
  char       *covered;     /* by owned coarse row; NULL if the pencil has no such structure */
} BoxProduct;

/* The coarse grid is NULL, or came from the pencil's by CoarseningCreate(). */
PetscErrorCode BoxProductCreate(const Pencil *pencil, const Grid *coarse, BoxProduct *box);
PetscErrorCode BoxProductReset(BoxProduct *box);

/* A covered row's columns, which ascend, and their number. `row` is the node's global number. */
PetscInt BoxProductColumns(const BoxProduct *box, const PetscInt node[3], PetscInt row, PetscInt columns[BOX_STENCIL]);
/* Its values, for one matrix of the pair. */
void BoxProductValues(const BoxProduct *box, const PetscInt node[3], const MatrixPair *A, int which, PetscScalar values[]);
/* Whether the kinds of the fine rows show that it has the stencil of the coarse row before it. */
PetscBool BoxProductRepeats(const BoxProduct *box, const PetscInt node[3], const Pattern *fine);
