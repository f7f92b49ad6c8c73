/* The rows of (A + A') / 2, for an AIJ matrix that should be symmetric, without forming its transpose. */
#pragma once
#include "core/sparse/mail.h"
#include "core/sparse/rows.h"

/* An entry and its mirror image. */
typedef struct {
  PetscInt    column;
  PetscScalar value, mirror;
  PetscReal   scale; /* 1 / sqrt(A_jj), for its column j */
} Couple;

typedef struct {
  Rows       rows;
  PetscReal *scale;   /* by slot */
  PetscInt  *cursor;  /* in each row, the first entry that may mirror one of a row still to come */
  Mail       mail;    /* the mirror images that the owned columns have no place for */
  PetscInt   nread;   /* of its letters */
  PetscReal  skew;    /* the largest sum over a row so far of |A - A'|, scaled to a unit diagonal */
  PetscInt   longest; /* no row has more entries */
  PetscInt   n;       /* the entries of the last row */
  Couple    *row;
} Symmetriser;

/* The diagonal must be positive. Collective. */
PetscErrorCode SymmetriserCreate(Mat A, Symmetriser *s);
/* Fills s->row, by ascending global column. Rows must be asked for in order. */
void           SymmetriserRead(Symmetriser *s, PetscInt i);
PetscErrorCode SymmetriserReset(Symmetriser *s);
