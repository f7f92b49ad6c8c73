/* The lines of an assembled matrix, and a numbering in which each is contiguous and on one rank. */
#pragma once
#include "core/grid/grid.h"
#include "core/sparse/rows.h"
#include "core/sparse/schedule.h"
#include "mat/banded/map.h"
#include "mat/banded/terms.h"
#include <fracmg.h>

enum {
  MAX_LINE_NODES = 65536 /* the most that are gathered on one rank, unless the user gives an axis or a size */
};

/* The lines that a user asks of PCLINE or PCFRACMG, in at most one of three ways. */
typedef struct {
  PCLineAxis axis;
  PetscInt   size;   /* 0 if not given */
  IS         labels; /* the PC holds a reference */
} LineRequest;

typedef struct {
  PetscInt  n, *start;     /* line i is rows start[i] to start[i + 1] - 1 of the new numbering */
  PetscInt  size;          /* of every line, or 0 if they differ */
  PetscInt  dof;           /* rows per node */
  PetscBool folded;        /* a periodic line alternates between its two ends, which keeps its matrix banded */
  PetscBool found;         /* from the strength of the couplings */
  PetscBool padded;        /* to one size, so that some rows of the new numbering are empty */
  PetscBool local;         /* every row stays on its rank */
  PetscReal spread;        /* on a DMDA, the variance of the logarithm of the anisotropy across the lines */
  PetscInt  nold, *target; /* the new global number of each of the matrix's nold local rows; NULL if nothing moves */
  PetscBool mapped;        /* whether they have one size, stay on their ranks, and lie in the old numbering as `map` says */
  LineMap   map;           /* if not `mapped`, it describes the new numbering */
  Grid     *grid;          /* with one node per line, if they come from a DMDA */
  Mat       matrix;        /* a copy in the new numbering, if one is kept */
  PetscSF   move;          /* from the new numbering to the old; made on first use */
  Vec       b, x;          /* in the new numbering, if anything moves */
  char      description[96];
} Lines;

typedef enum {
  USE_SMOOTHER,  /* lines along the strongest couplings */
  USE_LEVEL,     /* the same, but the matrix belongs to a multigrid level, and cannot change unnoticed */
  USE_MULTIGRID, /* lines that leave a grid that coarsens well, and if they can, have one size */
  USE_GRID,      /* the same, but only from a DMDA */
  USE_ORDER,     /* the D-ILU sweep needs no lines but the user's, since the rows come in order along those that matter */
  USE_NODES      /* each node is its own line */
} LineUse;

/* For lines of one size. A node's rows couple to those of the next node, or in a folded line to the one after it. */
static inline LineShape LinesShape(const Lines *lines)
{
  return LineShapeOf(lines->size, (lines->folded ? 3 : 2) * lines->dof - 1, WidestInstructions());
}

/* Makes them n lines of one size. */
PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size);
/* Completes the lines, once they have their starts and targets. */
PetscErrorCode LinesSetUp(Lines *lines, Mat A);
/*
  Gives `matrix` the first or new values of an AIJ matrix. If no row moves and `borrow` is set, `matrix` is a reference to A,
  which must then not change without a new set-up.
*/
PetscErrorCode LinesTakeValues(Lines *lines, Mat A, PetscBool borrow);
/* Cuts found lines where they curl back to touch themselves in `matrix`, which would widen their bands. */
PetscErrorCode LinesCutLoops(Lines *lines);
PetscErrorCode LinesDestroy(Lines **lines);

/* Gives the vectors to work on in the new numbering, with b's values; and afterwards brings the result back to x. */
PetscErrorCode LinesEnter(Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX);
PetscErrorCode LinesLeave(const Lines *lines, Vec x);
/* The permutation between the two numberings, or NULL if no row moves. Collective. */
PetscErrorCode LinesGetMove(Lines *lines, PetscSF *move);
/* Copies a vector into the new numbering, or out of it. */
PetscErrorCode LinesMove(PetscSF move, PetscBool entering, Vec from, Vec to);

/* request.c */
/* Each of the three replaces the others. Errors are raised on pc's communicator. */
PetscErrorCode LineRequestSetAxis(PC pc, LineRequest *request, PCLineAxis axis);
PetscErrorCode LineRequestSetSize(PC pc, LineRequest *request, PetscInt size);
PetscErrorCode LineRequestSetLabels(PC pc, LineRequest *request, IS labels);
/* Copies a request into a PC's own, which keeps a reference to the labels. */
PetscErrorCode LineRequestKeep(LineRequest request, LineRequest *own);
/* Reads <stem>_axis and <stem>_size, whose setters are <setter>Axis and <setter>Size. */
PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], const char setter[],
                                         OptionItems PetscOptionsObject);
PetscErrorCode LineRequestView(LineRequest request, PetscViewer viewer);

static inline PetscBool LineRequestEqual(LineRequest a, LineRequest b)
{
  return (PetscBool)(a.axis == b.axis && a.size == b.size && a.labels == b.labels);
}

static inline PetscBool LineRequestIsEmpty(LineRequest request)
{
  return LineRequestEqual(request, (LineRequest){0});
}

/* find.c */
/* Finds the lines of a PC's preconditioning matrix, whose entries the AIJ matrix A holds. USE_GRID may give NULL. */
PetscErrorCode LinesCreate(PC pc, Mat A, LineRequest request, LineUse use, Lines **lines);

/* gridlines.c */
/* Fills in the lines, their targets, grid and description, unless A does not match the DMDA. pc is for PetscInfo(). */
PetscErrorCode LinesFromDMDA(PC pc, DM da, Mat A, PCLineAxis axis, LineUse use, Lines *lines);

/* renumbered.c */
/*
  diag(scales) A in the new numbering; the scales and the lines may be NULL. That is a new reference to A itself if nothing moves
  or is scaled, and otherwise a shell that follows the values of A and of the scales.
*/
PetscErrorCode LinesRenumberOperator(Lines *lines, Vec scales, Mat A, Mat *renumbered);

/* lineschedule.c */
/* Takes the rows and the halo of the lines' own matrix. The schedule's steps list lines, but it exchanges rows. Collective. */
PetscErrorCode LinesCreateSchedule(const Lines *lines, const Rows *rows, PetscSF halo, Schedule *schedule);

/* linkedlines.c */
/* Fills in the lines, their targets and description, from labels or else from the couplings, unless those show too few. */
PetscErrorCode LinesFromLinks(Mat A, IS labels, LineUse use, Lines *lines);

/* links.c: each gives a matrix with an entry for each link, in the row of one of its ends at least. */
PetscErrorCode LinksFromCouplings(Mat A, Mat *links);
PetscErrorCode LinksFromLabels(Mat A, const PetscInt labels[], Mat *links);

/* gather.c */
/* New global numbers for the local rows, in which each line is on one rank; and this rank's new size. */
PetscErrorCode LinksGather(Mat links, PetscInt target[], PetscInt *nrows);

/* chains.c */
/* The lines of several rows, and the rows in those, on all ranks. */
typedef struct {
  PetscInt lines, rows;
} LineCounts;

/* For each local row. A line is to start at the end with the higher priority. */
PetscErrorCode LinksPrioritiseEnds(Mat A, Mat links, PetscReal priority[]);
/* Gives the lines' starts and size, and each local row's new global number. With priorities, the lines may be padded. */
PetscErrorCode LinksOrder(Mat links, const PetscReal priority[], Lines *lines, PetscInt target[], LineCounts *counts);

/* smoother.c: line Gauss-Seidel on the lines' own matrix. */
typedef struct Smoother Smoother;

/* Does the work that depends on the pattern alone. The lines must outlive the smoother. */
PetscErrorCode SmootherCreate(const Lines *lines, Smoother **smoother);
/* Factors the lines, and says whether any rank has a singular one. */
PetscErrorCode SmootherFactor(Smoother *smoother, PetscBool allowSingular, PetscBool *singular);
PetscErrorCode SmootherDestroy(Smoother **smoother);

PetscErrorCode SmootherSweep(Smoother *smoother, PCLineSweep sweep, PetscBool zeroGuess, Vec b, Vec x);
/* The transpose of a sweep. It adds to x, and keeps r = b - A'x current. */
PetscErrorCode SmootherSweepTranspose(Smoother *smoother, PCLineSweep sweep, Vec r, Vec x);
