/* The rows of (A + A') / 2, for an AIJ matrix that should be symmetric, without forming its transpose. */
#pragma once
#include "core/sparse/exchange.h"

/* A_ij and A_ji, for one column j. */
typedef struct {
  PetscInt    column;
  PetscScalar value, transposed;
  PetscReal   scale; /* 1 / sqrt(A_jj) */
} SymmetricEntry;

typedef struct {
  Rows            rows;
  PetscReal      *scale;    /* by slot */
  PetscInt       *cursor;   /* in each row, the first entry that may be the transpose of one in a row still to come */
  RowExchange     exchange; /* the entries of A' that are not in the pattern of the owned block, with their scales */
  PetscReal       skew;     /* the largest sum over a row so far of |A - A'|, scaled to a unit diagonal */
  PetscInt        longest;  /* no row has more entries */
  PetscInt        n;        /* the entries of the last row */
  SymmetricEntry *row;
} Symmetriser;

/* The diagonal must be positive. Collective. */
PetscErrorCode SymmetriserCreate(Mat A, Symmetriser *s);
/* Fills s->row, by ascending global column. Rows must be asked for in order. */
void           SymmetriserRead(Symmetriser *s, PetscInt i);
PetscErrorCode SymmetriserReset(Symmetriser *s);
