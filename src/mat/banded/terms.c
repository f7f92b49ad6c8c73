/* The padding of lines, and the comparison and accumulation of their terms. */
#include "mat/banded/terms.h"

PetscBool TermsRepeat(Terms before, Terms terms, PetscInt m)
{
  if (terms.n != before.n) return PETSC_FALSE;
  for (const Term *term = terms.term, *old = before.term; term < terms.term + terms.n; term++, old++)
    if (term->line != old->line + 1 || term->shift != old->shift ||
        memcmp(term->band, old->band, (size_t)m * sizeof(PetscScalar)) != 0)
      return PETSC_FALSE;
  return PETSC_TRUE;
}

LineShape LineShapeOf(PetscInt m, PetscInt usualShift, Instructions instructions)
{
  const PetscInt lanes = instructions == INSTRUCTIONS_AVX512 ? 8 : 4, length = (m + lanes - 1) / lanes * lanes,
                 pitch = PetscMax(length, m + usualShift);

  return (LineShape){m, length, pitch, (pitch + lanes - 1) / lanes * lanes, instructions};
}

PetscErrorCode TermSumCreate(PetscInt capacity, PetscInt stride, PetscScalar bands[], size_t apart, TermSum *sum)
{
  int bits = 1;

  PetscFunctionBegin;
  while (((PetscInt64)1 << bits) < 2 * (PetscInt64)capacity) bits++;
  *sum = (TermSum){
    .capacity = capacity, .bands = bands, .apart = apart, .bytes = (size_t)stride * sizeof(*bands), .unusedBits = 32 - bits};
  PetscCall(PetscCalloc3(capacity, &sum->terms.term, (size_t)1 << bits, &sum->table, capacity, &sum->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermSumReset(TermSum *sum)
{
  return PetscFree3(sum->terms.term, sum->table, sum->place);
}

void TermSumClear(TermSum *sum)
{
  while (sum->terms.n) sum->table[sum->place[--sum->terms.n]] = 0;
}

PetscScalar *TermSumAppend(TermSum *sum, PetscInt line, PetscInt shift, PetscInt place)
{
  const PetscInt t    = sum->terms.n;
  PetscScalar   *band = sum->bands + (size_t)t * sum->apart;

  if (t == sum->capacity) {
    sum->overflowed = PETSC_TRUE;
    return band;
  }
  sum->terms.term[t] = (Term){line, shift, {memset(band, 0, sum->bytes)}};
  sum->place[t]      = place;
  sum->table[place]  = ++sum->terms.n;
  return band;
}
