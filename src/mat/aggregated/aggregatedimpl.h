/* The storage of a sliced matrix. A slot is a row's place in the order of the sweeps; the ghosts' slots follow the owned ones. */
#pragma once
#include "mat/aggregated/aggregated.h"
#include "mat/aggregated/kernels.h"

typedef struct {
  MPI_Comm             comm;
  PetscInt             n, firstRow, nghosts, *ghosts; /* the last holds their global rows */
  PetscInt64           nonzeros;                      /* off the diagonal */
  PetscBool            floats;
  const SlicedKernels *kernels;
  Slices               slices;
  int32_t             *row;       /* the local row in each owned slot */
  PetscSF              halo;      /* between slots */
  char                *storage;   /* of the slices' entries and vectors */
  PetscScalar         *b, *upper; /* by slot, if it is the coarse level of a transfer */
} Sliced;

struct SlicedTransfer {
  Sliced  *fine, *coarse;
  PetscInt naggregates;
  int32_t *parents, *parent; /* the second, from the first's second item on: each fine slot's coarse one, or -1 for none */
  int32_t *row;              /* of each fine slot in the cycle's Vecs, if their order is not the matrix's */
  /* If the coarse level is on fewer ranks, `parent` holds aggregates, and these take them to their coarse slots: */
  PetscSF      gather;
  PetscScalar *gathered; /* one number for -1, and then one for each aggregate */
};

/* What is left of one row in one triangle, with its padding. */
typedef struct {
  char *step, *end;
  int   lane;
} SlicedCursor;

static inline size_t StepBytes(PetscBool floats)
{
  return floats ? sizeof(FloatStep) : sizeof(DoubleStep);
}

static inline SlicedCursor CursorAt(const Slices *slices, PetscBool floats, int triangle, const Slice *s, int32_t slot)
{
  char *steps = slices->steps[triangle];

  return (SlicedCursor){steps + s[0].step[triangle] * StepBytes(floats), steps + s[1].step[triangle] * StepBytes(floats),
                        slot - s->slot};
}

/* The slot of the next entry; -1 in the padding, and after it. */
static inline int32_t CursorSlot(const SlicedCursor *c)
{
  return c->step < c->end ? ((const int32_t *)c->step)[c->lane] - 1 : -1;
}

/* Takes the next entry, if any. The padding has zeros in slot -1; a branch that stopped at it would be hard to predict. */
static inline PetscBool CursorNext(SlicedCursor *c, PetscBool floats, int32_t *slot, PetscScalar *value)
{
  if (c->step >= c->end) return PETSC_FALSE;
  *slot  = CursorSlot(c);
  *value = floats ? ((const FloatStep *)c->step)->value[c->lane] : ((const DoubleStep *)c->step)->value[c->lane];
  c->step += StepBytes(floats);
  return PETSC_TRUE;
}

static inline void CursorPut(SlicedCursor *c, PetscBool floats, PetscScalar value)
{
  if (floats) ((FloatStep *)c->step)->value[c->lane] = (float)value;
  else ((DoubleStep *)c->step)->value[c->lane] = value;
  c->step += StepBytes(floats);
}

/* slices.c: orders the rows, and allocates the slices and the halo. Collective. */
PetscErrorCode SlicedLayOut(Sliced *a, const Rows *rows);

typedef struct {
  int32_t slot, slice;
} RowSlot;

/* For each local row. The caller frees the array with FreeHuge(). */
PetscErrorCode SlicedLocateRows(const Sliced *a, RowSlot *at[]);
/* Makes a halo whose roots are the slots, for the leaves that are these global rows. Collective. */
PetscErrorCode SlicedCreateHalo(const Sliced *a, PetscInt nleaves, const PetscInt rows[], PetscSF *halo);

/* store.c: copies the couplings and the row sums, and says whether the slices had the `same` nonzeros. */
PetscErrorCode SlicedStoreRows(const Sliced *a, const Rows *rows, PetscBool *same);

/* sweep.c */
/* Copy a Vec, in which the slots have these rows, to an array by slot, and back. */
PetscErrorCode SlicedLoad(const Sliced *a, const int32_t row[], Vec v, PetscScalar slots[]);
PetscErrorCode SlicedStore(const Sliced *a, const int32_t row[], const PetscScalar slots[], Vec v);
/* Brings the ghosts of x up to date. */
PetscErrorCode SlicedExchange(const Sliced *a);
/* Some sweeps on the matrix's own x. */
PetscErrorCode SlicedSmooth(const Sliced *a, SlicedOperands v, SlicedGuess guess, PetscInt sweeps);

PetscErrorCode MatMult_Sliced(Mat A, Vec x, Vec y);
PetscErrorCode MatMultTranspose_Sliced(Mat A, Vec x, Vec y);
