/*
  Detecting where a function is not smooth inside cells, for adaptive quadrature and for error indicators.

  A subcell is a box in a cell's reference cube; a simplex is mapped from the cube by collapsing it (the Duffy transformation). The
  function is sampled at a subcell's tensor Gauss points, and at probes just inside both ends of each line of them. The "miss" is
  the error of extrapolating from a line's points to its probes. It reveals a discontinuity even if no Gauss point lies beyond it.
*/
#pragma once
#include "fem/assembly/form.h"
#include "fem/nodes/nodes.h"

enum {
  MAX_GAUSS = MAX_ALONG + 1 /* points along a direction */
};

typedef struct {
  PetscInt  cell;
  PetscReal low[3], width[3];
  PetscReal miss[3];           /* the largest along each direction */
  Range     range;             /* of the values at the Gauss points */
  PetscReal volume, length[3]; /* the lengths are those of one line along each direction */
  PetscBool thin[3];           /* rounding leaves no room to halve it */
} Subcell;

static inline Subcell SubcellOfWholeCell(PetscInt c)
{
  return (Subcell){.cell = c, .width = {1, 1, 1}};
}

/* Its fraction of the reference cube's volume. */
static inline PetscReal SubcellFraction(const Subcell *subcell)
{
  return subcell->width[0] * subcell->width[1] * subcell->width[2];
}

static inline PetscReal SubcellLargestMiss(const Subcell *subcell)
{
  return PetscMax(PetscMax(subcell->miss[0], subcell->miss[1]), subcell->miss[2]);
}

/* The direction in which to halve it. */
int SubcellRoughestDirection(const Subcell *subcell);
/* Whether its miss exceeds this fraction of the function's variation in it, and rounding error. */
PetscBool SubcellIsRough(const Subcell *subcell, PetscReal fraction);

/* The samples of a batch of subcells. Each has its Gauss points, and then its probes. */
typedef struct {
  const Mesh     *mesh;
  const Cells    *cells;
  const Function *function;
  PetscInt        width;           /* values at a point */
  PetscInt        along, nlines;   /* Gauss points on a line, and a subcell's lines in one direction */
  PetscInt        ngauss, npoints; /* in a subcell, without and with the probes */
  PetscInt        capacity;        /* subcells in a batch */
  PetscReal       gauss[MAX_GAUSS], gaussWeight[MAX_GAUSS];
  PetscReal       toEnd[MAX_GAUSS]; /* each Gauss point's Lagrange polynomial, at the low probe */
  PetscReal       top[MAX_GAUSS];   /* the normalised Legendre polynomial of the highest degree, at each point */
  PetscReal       unit[BATCH_POINTS][3], unitWeight[BATCH_POINTS]; /* a subcell's points in the unit cube */
  PetscReal       point[BATCH_POINTS][3], weight[BATCH_POINTS];    /* in the reference cell, and with the real cell's measure */
  PetscReal       x[3 * BATCH_POINTS], values[9 * BATCH_POINTS];
  PetscInt        list[BATCH_POINTS]; /* the cells that are sampled */
  Fault          *fault;
} SubcellBatch;

/* The batch is freed by FreeHuge(). The cells may include masked ones. */
PetscErrorCode SubcellBatchCreate(const Mesh *mesh, const Cells *cells, const Function *function, PetscInt width, Fault *fault,
                                  SubcellBatch **batch);
/* Samples up to batch->capacity subcells, and fills in their misses, ranges and sizes. */
void SubcellBatchSample(SubcellBatch *batch, PetscInt n, Subcell subcells[]);
/* The low probe of a line along d, numbered within its subcell. The high one follows it. */
PetscInt SubcellBatchProbe(const SubcellBatch *batch, int d, PetscInt line);
/* The mean square of the i-th subcell's highest Legendre mode along d, in units of `unit`. */
PetscReal SubcellBatchTopDegree(const SubcellBatch *batch, PetscInt i, int d, PetscReal unit);
/* The adjacent points on one of its lines along d whose values differ most, numbered within the subcell. Returns the difference. */
PetscReal SubcellBatchSteepest(const SubcellBatch *batch, PetscInt i, int d, PetscInt line, PetscInt ends[2]);

/* Evaluates at `each` points in each cell of the list. The caller has set the points and their weights in the reference cube. */
void SubcellBatchEvaluate(SubcellBatch *batch, PetscInt ncells, PetscInt each);
/* The same at real points in those cells, which the caller has set. */
void SubcellBatchCall(SubcellBatch *batch, PetscInt ncells, PetscInt each);
/* The value at a point. A tensor's entries are summed with unequal weights, so that their jumps are unlikely to cancel. */
PetscReal SubcellBatchValue(const SubcellBatch *batch, PetscInt point);

/* Two points on a line along d, with a discontinuity between them. */
typedef struct {
  int       d;
  PetscReal end[2][3], value[2], size; /* the size is the initial difference of the values */
} Bracket;

static inline PetscReal BracketMiddle(const Bracket *b, PetscInt e)
{
  return (b->end[0][e] + b->end[1][e]) / 2;
}

/* Brackets the steepest step on a line of the i-th subcell. x has `dim` reference or real coordinates for each of its points. */
Bracket BracketCreate(const SubcellBatch *batch, PetscInt i, int d, PetscInt line, PetscInt dim, const PetscReal x[]);
/* One step of bisection, given the value at the midpoint: that replaces the end whose value is nearer. */
void BracketNarrow(Bracket *b, PetscReal middle);
