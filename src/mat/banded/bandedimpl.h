/* What the layered matrix's files share. */
#pragma once
#include "core/sparse/band.h"
#include "core/sparse/schedule.h"
#include "core/sys/arena.h"
#include "mat/banded/banded.h"
#include "mat/banded/kernels.h"

enum {
  SOLVE_LINES = 3,              /* of work, which a line's solve overwrites */
  WORK_LINES  = SOLVE_LINES + 1 /* the last is for its result */
};

/* Some nodes of a line. */
typedef struct {
  PetscInt n, *node;
} Nodes;

/* Once all lines are written, a term's line is a slot: a local line, or n plus the number of a ghost. */
typedef struct {
  Terms              terms;      /* on lines that a forward sweep has done, then on those still to come, then on this one */
  PetscInt           later, own; /* where the second and third kind start */
  const PetscScalar *diagonal;
  Nodes              fixed;
  Tridiagonal        block; /* the factors, unless there are those below */
  Band               wide;  /* for a line that is wider, or needs rows exchanged */
} BandedLine;

/* The order of a forward sweep. Its steps are phase 0, the interior lines in their own order, and the other phases. */
typedef struct {
  PetscInt nghosts, *ghosts;
  PetscSF  halo;
  Schedule schedule;
  Groups   steps;   /* steps.row lists the lines in order */
  Groups   settled; /* the lines whose last neighbour has each place in that list; group n holds the interface */
} Order;

typedef struct {
  MPI_Comm             comm;
  PetscInt             n, firstLine, nwritten;
  LineShape            shape;
  const BandedKernels *kernels;
  MPI_Datatype         unit; /* a padded line */
  BandedLine          *line;
  Nodes               *ghostFixed;
  Order                order;
  PetscBool            allowSingular, singular;
  PetscBool            overreaches;            /* a term's shift passes the padding, so it reads another line, times zero */
  PetscInt64           nterms, nstored;        /* the second counts those with a band of their own */
  Arena                bands, diagonals, rest; /* the first has just what sweeps read, and may be read a little past its ends */
  PetscScalar         *zeros, *work;           /* one line, and WORK_LINES */
  PetscScalar         *vectors, *b, *x;        /* b and x lie in `vectors`, with a padded line for each slot */
  PetscInt             nslots;                 /* that they have room for */
} Banded;

static inline PetscScalar *LineOf(const Banded *a, PetscScalar lines[], PetscInt i)
{
  return lines + (size_t)i * a->shape.stride;
}

static inline Terms TermsBetween(Terms terms, PetscInt begin, PetscInt end)
{
  return (Terms){end - begin, terms.term + begin};
}

static inline Nodes FixedNodes(const Banded *a, PetscInt slot)
{
  return slot < a->n ? a->line[slot].fixed : a->ghostFixed[slot - a->n];
}

static inline PetscInt GlobalLine(const Banded *a, PetscInt slot)
{
  return slot < a->n ? a->firstLine + slot : a->order.ghosts[slot - a->n];
}

/* order.c */
/* Also turns the terms' global lines into slots, and sorts each line's terms by that order. Collective. */
PetscErrorCode OrderCreate(Banded *a);
PetscErrorCode OrderReset(Order *order);

/* factor.c */
/* For a line that has just been written. A singular one is noted in `a`. */
PetscErrorCode BandedFactorLine(Banded *a, PetscInt i);

/* Solves for the load in a->work, which it overwrites. */
void BandedSolveLine(const Banded *a, PetscInt i, PetscBool transpose, PetscScalar x[]);
