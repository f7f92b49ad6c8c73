/* The pencil of a user's own K and M, which are checked before use. */
#pragma once
#include "core/sparse/exchange.h"
#include "mat/pencil/spectrum.h"

/* A row that neither matrix couples to another, with its mass and the quotient of its two diagonal entries. */
typedef struct {
  PetscInt  node;
  PetscReal m, eigenvalue;
} DecoupledRow;

typedef struct {
  Pencil       *pencil; /* of the coupled rows */
  PetscInt      n;      /* all of this rank's rows */
  PetscInt     *nodeOf; /* the local row of the user's matrices for each row of the pencil */
  PetscInt      ndecoupled;
  DecoupledRow *decoupled;
  PetscBool     hasDecoupled; /* on any rank */
  PetscBool     rounded;      /* the entries of K have been rounded to single precision */
} UserMatrices;

/*
  Checks the matrices, sets their fixed and decoupled rows aside, and keeps the symmetric parts of the rest. A NULL M is the
  identity.
*/
PetscErrorCode UserMatricesCreate(Mat K, Mat M, IS fixed, UserMatrices **user);
PetscErrorCode UserMatricesDestroy(UserMatrices **user);

/* Jacobi-preconditioned CG for a mass matrix, with a tolerance near the rounding error. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);

/* roles.c: classifies the rows of K and M as coupled, decoupled or fixed by a Dirichlet condition. */
typedef enum {
  ROLE_COUPLED,
  ROLE_DECOUPLED, /* neither matrix couples it to another row, and its mass is positive */
  ROLE_FIXED
} Role;

/* The two matrices, as indices. */
enum {
  OF_K,
  OF_M
};

/* By owned row. */
typedef struct {
  PetscInt       n;
  unsigned char *role;
  PetscReal     *diagonal[2];
  PetscBool      rounded; /* the entries of K have been rounded to single precision */
} Roles;

/* Takes AIJ matrices, and the rows that the user fixes, or NULL. The caller resets the roles, after an error too. Collective. */
PetscErrorCode RolesFind(const Mat matrices[2], IS fixed, Roles *roles);
void           RolesReset(Roles *roles);

/* symmetric.c: the rows of (A + A') / 2, for an AIJ matrix that should be symmetric, without forming its transpose. */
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
