/* The lines of an assembled matrix, and a numbering in which each is contiguous and on one rank. */
#pragma once
#include "grid/grid.h"
#include "sparse/rows.h"

typedef struct {
  PetscInt  n, *start; /* line i is rows start[i] to start[i + 1] - 1 of the new numbering */
  PetscInt  size;      /* of every line, or 0 if they differ */
  PetscInt  dof;       /* rows per node */
  PetscBool folded;    /* a periodic line alternates between its two ends, which keeps its matrix banded */
  PetscInt *target;    /* the new global number of each of the matrix's local rows; NULL if nothing moves */
  Grid     *grid;      /* with one node per line, if they come from a DMDA */
  Mat       matrix;    /* in the new numbering */
  PetscSF   move;      /* from the new numbering to the old */
  Vec       b, x;      /* in the new numbering, if anything moves */
  char      description[96];
} Lines;

typedef enum {
  USE_SMOOTHER,  /* lines along the strongest couplings */
  USE_LEVEL,     /* the same, but the matrix belongs to a multigrid level, and cannot change unnoticed */
  USE_MULTIGRID, /* lines that leave a grid that coarsens well */
  USE_NODES      /* each node is its own line */
} LineUse;

/* Makes them n lines of one size. */
PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size);
/* Once they have their starts and targets, takes the entries of an AIJ matrix: a copy, unless it may borrow and no row moves. */
PetscErrorCode LinesSetUp(Lines *lines, Mat A, PetscBool borrow);
/* Takes the PC's new values, on the same pattern. */
PetscErrorCode LinesUpdate(Lines *lines, PC pc);
/* Whether their matrix is free of NaN and Inf, on all ranks. */
PetscErrorCode LinesAreFinite(const Lines *lines, PetscBool *finite);
PetscErrorCode LinesDestroy(Lines **lines);

/* Gives the vectors to work on in the new numbering, with b's values; and afterwards brings the result back to x. */
PetscErrorCode LinesEnter(const Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX);
PetscErrorCode LinesLeave(const Lines *lines, Vec x);
/* Copies a vector into the new numbering, or out of it. */
PetscErrorCode LinesMove(PetscSF move, PetscBool entering, Vec from, Vec to);
