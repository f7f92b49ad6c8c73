/*
  Rows of P' A P for multilinear interpolation on a box, which is a product of one-dimensional ones. A coarse row is covered if all
  that it needs lies on this rank and does not wrap around. Mirrored stencils give mirrored rows, to the last bit.
*/
#pragma once
#include "core/sparse/galerkin.h"
#include "mat/pencil/pencil.h"

enum {
  BOX_STENCIL = 27
};

/* Along one direction, what an owned coarse node sees of the fine ones. */
typedef struct {
  PetscInt  node[3];        /* below it, in its place and above it; the middle one stands in for one that it does not reach */
  PetscReal weight[2];      /* of its basis function, below and above */
  PetscBool covered, inner; /* inner: none of the three is the first or the last node */
} Window;

typedef struct {
  const Grid *fine, *coarse;
  Window     *windows[3]; /* by coarse node */
  char       *covered;    /* by owned coarse row; NULL if the pencil has no such structure */
} BoxProduct;

/* The coarse grid is NULL, or came from the pencil's by CoarseningCreate(). */
PetscErrorCode BoxProductCreate(const Pencil *pencil, const Grid *coarse, BoxProduct *box);
PetscErrorCode BoxProductReset(BoxProduct *box);

/* A covered row's columns, which ascend, and their number. `row` is the node's global number. */
PetscInt BoxProductColumns(const BoxProduct *box, const PetscInt node[3], PetscInt row, PetscInt columns[BOX_STENCIL]);
/* Its values, for one matrix of the pair. */
void BoxProductValues(const BoxProduct *box, const PetscInt node[3], const MatrixPair *A, int which, PetscScalar values[]);
/* Whether the kinds of the fine rows show it to be the row before it, shifted. */
PetscBool BoxProductRepeats(const BoxProduct *box, const PetscInt node[3], const Pattern *fine);
