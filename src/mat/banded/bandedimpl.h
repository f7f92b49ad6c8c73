/* The storage of a banded matrix. Vectors are stored as padded lines, the local ones and then the ghosts. */
#pragma once
#include "core/sparse/band.h"
#include "core/sparse/schedule.h"
#include "core/sys/memory.h"
#include "mat/banded/banded.h"
#include "mat/banded/kernels.h"
#include <fracmg.h>

enum {
  SOLVE_LINES = 3,              /* lines of work, which a line's solve overwrites */
  WORK_LINES  = SOLVE_LINES + 2 /* then one for its result, and one for a band */
};

/* Some nodes of a line. */
typedef struct {
  PetscInt n, *node;
} Nodes;

/* Once all lines are written, a term's line is a slot: a local line, or n plus the number of a ghost. */
typedef struct {
  Terms              terms;      /* those on lines that a forward sweep takes earlier, then later, then on this line */
  PetscInt           later, own; /* where the second and third groups start */
  const PetscScalar *diagonal;
  Nodes              fixed;
  Tridiagonal        block; /* the factors of the diagonal block, unless `wide` has entries */
  Band               wide;  /* for a block that is not tridiagonal, or needs pivoting */
} BandedLine;

/* The order of a forward sweep. Its steps are phase 0, the interior lines in their own order, and the other phases. */
typedef struct {
  PetscInt nghosts, *ghosts;
  PetscSF  halo;
  Schedule schedule;
  Groups   steps;   /* steps.row lists the lines in order */
  Groups   settled; /* the lines whose residuals are final after each place in that list; group n is the interface */
} BandedOrder;

typedef struct {
  MPI_Comm             comm;
  PetscInt             n, firstLine, nwritten;
  LineShape            shape;
  const BandedKernels *kernels;
  MPI_Datatype         unit; /* a padded line */
  BandedLine          *line;
  Nodes               *ghostFixed;
  BandedOrder          order;
  PetscBool            allowSingular, singular;
  PetscBool            floats, hides;   /* the second if their rounding is too large for some line */
  PetscBool            overreaches;     /* some term's shift exceeds the padding, so it multiplies another line by zero */
  PetscInt64           nterms, nstored; /* the second counts those with a band of their own */
  Arena        couplings, bands; /* what sweeps read, between lines and within them; these may be read a little past their ends */
  Arena        diagonals, rest;
  PetscScalar *zeros, *work;    /* one line, and WORK_LINES */
  PetscScalar *vectors, *b, *x; /* b and x lie in `vectors`, with a padded line for each slot */
  PetscInt     nslots;          /* the slots that they have room for */
} Banded;

static inline PetscScalar *LineOf(const Banded *a, PetscScalar lines[], PetscInt i)
{
  return lines + (size_t)i * a->shape.stride;
}

static inline Terms TermsBetween(Terms terms, PetscInt begin, PetscInt end)
{
  return (Terms){end - begin, terms.term + begin};
}

/* t = b - the terms of line i from `begin` to `end` - 1, times x. */
static inline void SubtractTermsOf(const Banded *a, PetscInt i, PetscInt begin, PetscInt end, const PetscScalar b[],
                                   PetscScalar t[])
{
  const BandedLine *line = &a->line[i];

  a->kernels->subtract(&a->shape, TermsBetween(line->terms, begin, end), a->floats ? PetscMin(end, line->own) - begin : 0, a->x, b,
                       t);
}

/* The band of a term of line i as doubles, for which it may use a line of `room`. */
static inline const PetscScalar *BandOf(const Banded *a, PetscInt i, const Term *term, PetscScalar room[])
{
  if (!a->floats || term->line == i) return term->band;
  a->kernels->widen(a->shape.length, term->single, room);
  return room;
}

static inline Nodes FixedNodes(const Banded *a, PetscInt slot)
{
  return slot < a->n ? a->line[slot].fixed : a->ghostFixed[slot - a->n];
}

/* order.c */
/* Also turns the terms' global lines into slots, and sorts each line's terms by that order. Collective. */
PetscErrorCode BandedOrderCreate(Banded *a);
PetscErrorCode BandedOrderReset(BandedOrder *order);

/* factor.c */
/* Factors the diagonal block of a line that has just been written. A singular one sets a->singular. */
PetscErrorCode BandedFactorLine(Banded *a, PetscInt i);

/* Solves with that block for the right-hand side in a->work, which it overwrites. */
void BandedSolveLine(const Banded *a, PetscInt i, PetscBool transpose, PetscScalar x[]);

/* sweep.c: sweeps and products on the matrix's own vectors, a->b and a->x. */
/* Copies from a Vec in line order to padded lines, and back. */
PetscErrorCode BandedLoad(const Banded *a, Vec v, PetscScalar lines[]);
PetscErrorCode BandedStore(const Banded *a, const PetscScalar lines[], Vec v);

/* Solves for line i of x, using its first nterms terms. */
void BandedRelaxLine(const Banded *a, PetscInt i, PetscInt nterms);
/* Brings the ghosts of x up to date. */
PetscErrorCode BandedExchange(const Banded *a);
/* Calls a function for each place in the order, and keeps the ghosts of x current, as they must be on entry. */
typedef void   PlaceFunction(void *ctx, PetscInt place);
PetscErrorCode BandedVisit(const Banded *a, PetscBool backward, PlaceFunction *visit, void *ctx);

/* b -= A x, or b -= A' x. */
PetscErrorCode BandedSubtractProduct(const Banded *a, PetscBool transpose);

PetscErrorCode MatLineSweep_Banded(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x);

/* weights.c: an interpolation between lines, in plain arrays and without its zeros. */
/* Line i takes weight[e] of the coarse line in slot[e], for e from start[i] to start[i + 1] - 1. Slots are those of an Overlap. */
typedef struct {
  PetscInt     ncoarse, nghosts; /* the slots of owned coarse lines, and of the others that owned fine lines take */
  PetscInt    *start, *slot;
  PetscInt    *global; /* the coarse line in each slot */
  PetscScalar *weight;
} Weights;

/* The owned rows of P, and after them some of other ranks. Collective. */
PetscErrorCode WeightsCreate(Mat P, PetscInt ncopies, const PetscInt copies[], Weights *weights);
PetscErrorCode WeightsReset(Weights *weights);
