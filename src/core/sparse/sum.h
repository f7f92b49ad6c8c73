/* A sparse accumulator for one row of a matrix product. It holds two values in each slot, since two cost about as much as one. */
#pragma once
#include "core/sparse/overlap.h"
#include "core/sys/memory.h"

typedef struct {
  PetscInt  n, *slots; /* those in use, in the order of their first use */
  PetscInt *used;
  PetscScalar (*value)[2];
} RowSum;

static inline PetscErrorCode RowSumCreate(PetscInt nslots, RowSum *sum)
{
  PetscFunctionBegin;
  sum->n = 0;
  PetscCall(CallocHuge(nslots + 1, &sum->slots));
  PetscCall(CallocHuge(nslots, &sum->used));
  PetscCall(CallocHuge(nslots, &sum->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void RowSumReset(RowSum *sum)
{
  FreeHuge(sum->slots);
  FreeHuge(sum->used);
  FreeHuge(sum->value);
}

/* It has no branch, because no processor could predict which slots are new. */
static inline void RowSumAdd(RowSum *sum, PetscInt slot, PetscScalar first, PetscScalar second)
{
  sum->slots[sum->n] = slot;
  sum->n += 1 - sum->used[slot];
  sum->used[slot] = 1;
  sum->value[slot][0] += first;
  sum->value[slot][1] += second;
}

/* Adds two multiples of row i. */
static inline void RowSumAddRow(RowSum *sum, const Overlap *matrix, PetscInt i, PetscScalar first, PetscScalar second)
{
  Segment   segments[2];
  const int nsegments = OverlapRow(matrix, i, segments);

  for (int r = 0; r < nsegments; r++)
    for (PetscInt e = 0; e < segments[r].n; e++)
      RowSumAdd(sum, segments[r].index[e] + segments[r].shift, first * segments[r].value[e], second * segments[r].value[e]);
}

/* Reads a slot and empties it. The caller sets n to 0 once all are taken. */
static inline void RowSumTake(RowSum *sum, PetscInt slot, PetscScalar *first, PetscScalar *second)
{
  *first              = sum->value[slot][0];
  *second             = sum->value[slot][1];
  sum->value[slot][0] = sum->value[slot][1] = 0;
  sum->used[slot]                           = 0;
}
