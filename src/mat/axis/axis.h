/*
  The axis: the tridiagonal matrices Ky and My of the extended direction y, divided by d_s. Node 0 lies at y = 0, and the far end is
  the top, which has a Dirichlet or a Neumann condition.

  With that scaling the Dirichlet-to-Neumann symbol 1 / (e0' (Ky + λ My)^-1 e0) approximates λ^s. Ky is kept as the conductances
  between nodes, because the first can be many orders above the others, and a stored diagonal would lose them.
*/
#pragma once
#include "mat/axis/powers.h"

typedef struct {
  PetscInt   m;
  PetscReal *conductance;  /* entry l joins nodes l and l + 1; the last reaches the top, and is 0 for a Neumann top */
  PetscReal *mass;         /* the diagonal of My */
  PetscReal *coupling;     /* My's entry (l, l + 1) */
  PetscReal  ground;       /* a conductance from node 0 to the top, which adds to the symbol; an extension has none */
  PetscReal  lo, hi, rtol; /* the spectrum that it serves and the accuracy wanted there, or 0 */
  PetscReal  s;            /* the power of a finite element axis */
  PetscReal *logY;         /* logarithms of its m + 1 mesh points; NULL for any other */
} Axis;

typedef enum {
  GRADING_UNIFORM,
  GRADING_GRADED,
  GRADING_MODIFIED
} Grading;

PetscErrorCode AxisCreate(PetscInt m, Axis **axis);
PetscErrorCode AxisDuplicate(const Axis *axis, Axis **copy);
PetscErrorCode AxisDestroy(Axis **axis);

/* Linear elements with the weight y^(1 - 2s). A Neumann top adds a node, and makes the symbol vanish at λ = 0. */
PetscErrorCode AxisCreateGraded(Grading grading, PetscReal s, PetscInt cells, PetscReal height, PetscBool neumannTop, Axis **axis);

/* The same elements on every second point. Fine node l takes 1 - share[l] of coarse node l / 2, and share[l] of the next. */
PetscErrorCode AxisCoarsen(const Axis *fine, Axis **coarse, PetscReal share[]);

/*
  The shortest axis that meets rtol on [lo, hi], or the most accurate one if none does. For exponents in [0, 1] its symbol
  approximates the sum, and the terms with 0 and 1 are exact. For exponents between -1 and 0 the reciprocal of its symbol does.
  Some exponent must not be an integer.
*/
PetscErrorCode AxisCreateFitted(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool neumannTop, Axis **axis);

PetscReal AxisSymbol(const Axis *axis, PetscReal lambda);

/* Its largest relative deviation from such a sum on [lo, hi]. */
PetscReal AxisError(const Axis *axis, const Powers *sum, PetscReal lo, PetscReal hi);

/* d_s = 2^(1 - 2s) Γ(1 - s) / Γ(s) */
PetscReal AxisFluxConstant(PetscReal s);

/* chain.c: a chain is an axis of k conductances and lumped masses. Its impedance Z is the reciprocal of its symbol. */
/* Turns the chain for Z(λ) into that for Z(1 / λ) / λ. It loses no relative accuracy. */
PetscErrorCode ChainReflect(PetscInt k, PetscReal conductance[], PetscReal mass[]);

/* Replaces λ by λ + shift, and adds a constant to the symbol, exactly. */
void ChainShift(PetscInt k, PetscReal shift, PetscReal constant, PetscReal conductance[], PetscReal mass[]);

/* measure.c: a Stieltjes function Z(λ) = Σ weight_i / (pole_i + λ), which is accurate for λ from 1 / hi to hi. */
typedef struct {
  PetscInt   n;
  PetscReal *pole, *weight; /* the poles ascend */
} Measure;

/* For a sum whose exponents lie between -1 and 0, with an error far below rtol. */
PetscErrorCode MeasureCreate(const Powers *sum, PetscReal hi, PetscReal rtol, Measure *measure);
PetscErrorCode MeasureReset(Measure *measure);

PetscReal MeasureAt(const Measure *measure, PetscReal lambda);
/* Turns Z(λ) into Z(1 / λ) / λ. */
void MeasureReflect(Measure *measure);
/* Turns Z(λ) into 1 / (λ Z(λ)). */
PetscErrorCode MeasureInvert(Measure *measure);
