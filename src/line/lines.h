/* The lines of an assembled matrix, and a numbering in which each is contiguous and on one rank. */
#pragma once
#include "grid/grid.h"
#include "sparse/rows.h"

typedef enum {
  LINE_AXIS_AUTO,
  LINE_AXIS_X,
  LINE_AXIS_Y,
  LINE_AXIS_Z
} LineAxis;

/* What the user asked for. */
typedef struct {
  LineAxis axis;
  PetscInt size; /* 0 if not given */
} LineRequest;

/* Reads <stem>_axis and <stem>_size. */
PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], OptionItems PetscOptionsObject);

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

/* Finds the lines of a PC's preconditioning matrix. They keep a copy of it, so that the PC can be reused after it changes. */
PetscErrorCode LinesCreate(PC pc, LineRequest request, LineUse use, Lines **lines);
/* Takes the PC's new values, on the same pattern. */
PetscErrorCode LinesUpdate(Lines *lines, PC pc);
PetscErrorCode LinesDestroy(Lines **lines);

/* Gives the vectors to work on in the new numbering, with b's values; and afterwards brings the result back to x. */
PetscErrorCode LinesEnter(const Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX);
PetscErrorCode LinesLeave(const Lines *lines, Vec x);

/* The ways to find them. Each fills in everything up to the grid, and the description; the first does nothing if A does not fit. */
PetscErrorCode LinesFromDMDA(DM da, Mat A, LineAxis axis, LineUse use, Lines *lines);
PetscErrorCode LinesFromCouplings(Mat A, Lines *lines);
PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size);
