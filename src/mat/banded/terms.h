/*
  The rows of one line, as a sum of terms. A term is one diagonal of one block: it couples each node k of the line to node k +
  shift of some line, which may be the same. Its band holds those coefficients, and zeros where there is no such node and in the
  padding.
*/
#pragma once
#include "core/sys/processor.h"
#include <stdint.h>

typedef struct {
  PetscInt line, shift;
  union {
    const PetscScalar *band;
    const float       *single; /* in a banded matrix with floats, for a coupling to another line */
  };
} Term;

typedef struct {
  PetscInt n;
  Term    *term;
} Terms;

/* Whether a line's terms equal those of the line before it, each moved on by one line, as in a horizontally layered medium. */
PetscBool TermsRepeat(Terms before, Terms terms, PetscInt m);

typedef struct {
  PetscInt     m;      /* the size of a line */
  PetscInt     length; /* that in whole SIMD vectors, which kernels compute */
  PetscInt     pitch;  /* of a stored band, which has zeros for the usual shifts too */
  PetscInt     stride; /* of a vector's lines: that in whole SIMD vectors */
  Instructions instructions;
} LineShape;

LineShape LineShapeOf(PetscInt m, PetscInt usualShift, Instructions instructions);

/* An accumulator of terms, with a hash table by line and shift. */
typedef struct {
  Terms        terms;
  PetscInt     capacity;
  PetscScalar *bands; /* capacity + 1 bands, `apart` numbers from each other; the last absorbs any overflow */
  size_t       apart, bytes;
  PetscBool    overflowed;
  int          unusedBits;    /* of a hash */
  PetscInt    *table, *place; /* 1 + a term's number, by its hash; and each term's place in the table */
} TermSum;

PetscErrorCode TermSumCreate(PetscInt capacity, PetscInt stride, PetscScalar bands[], size_t apart, TermSum *sum);
PetscErrorCode TermSumReset(TermSum *sum);
void           TermSumClear(TermSum *sum);
PetscScalar   *TermSumAppend(TermSum *sum, PetscInt line, PetscInt shift, PetscInt place);

/* The band of a term, which starts as zeros. */
static inline PetscScalar *TermSumBand(TermSum *sum, PetscInt line, PetscInt shift)
{
  const uint32_t golden = 0x9e3779b9, mask = UINT32_MAX >> sum->unusedBits;
  uint32_t       place = ((uint32_t)line * 7 + (uint32_t)shift) * golden >> sum->unusedBits;

  for (; sum->table[place]; place = (place + 1) & mask) {
    const Term *term = &sum->terms.term[sum->table[place] - 1];

    if (term->line == line && term->shift == shift) return (PetscScalar *)term->band;
  }
  return TermSumAppend(sum, line, shift, (PetscInt)place);
}
