/*
  Exact solves with a line's diagonal block: a twisted factorisation without pivoting if the block is tridiagonal and that is
  stable, and otherwise band LU with pivoting.
*/
#include "mat/banded/bandedimpl.h"

/* Element growth beyond this factor loses digits, and calls for pivoting. */
static const PetscReal maxGrowth = 1e3;

/* Inverts the pivot that remains of a diagonal entry. Returns false if it is rounding noise, or has grown too much. */
static inline PetscBool Invert(PetscScalar diagonal, PetscScalar eliminated, PetscReal noise, PetscScalar *inverse)
{
  const PetscScalar pivot = diagonal - eliminated;
  const PetscReal   size  = PetscAbsScalar(diagonal);

  if (!(PetscAbsScalar(pivot) > noise * size && PetscAbsScalar(eliminated) <= maxGrowth * size)) return PETSC_FALSE;
  *inverse = 1 / pivot;
  return PETSC_TRUE;
}

static PetscBool FactorTridiagonal(PetscInt m, const PetscScalar diagonal[], const Tridiagonal *block, PetscScalar inverse[])
{
  const PetscScalar *down = block->down, *up = block->up;
  const PetscReal    noise  = BandPivotNoise(m);
  const PetscInt     middle = m / 2;
  PetscScalar        low = 0, high = 0; /* the multipliers of the last rows eliminated from each end */

  for (PetscInt i = 0, j = m - 1; i < middle; i++, j--) {
    if (!Invert(diagonal[i], down[i] * low, noise, &inverse[i])) return PETSC_FALSE;
    low = up[i] * inverse[i];
    if (j == middle) break;
    if (!Invert(diagonal[j], up[j] * high, noise, &inverse[j])) return PETSC_FALSE;
    high = down[j] * inverse[j];
  }
  return Invert(diagonal[middle], down[middle] * low + up[middle] * high, noise, &inverse[middle]);
}

static PetscErrorCode FactorWide(Banded *a, PetscInt i, PetscInt width)
{
  BandedLine    *line      = &a->line[i];
  const PetscInt m         = a->shape.m;
  Band           band      = {.n = m, .width = width};
  PetscBool      exchanged = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArenaGet(&a->rest, (size_t)m * BandRowSize(width), &band.entries));
  PetscCall(ArenaGet(&a->rest, m, &band.exchange));
  PetscCall(PetscArrayzero(band.entries, (size_t)m * BandRowSize(width)));
  for (const Term *term = line->terms.term; term < line->terms.term + line->terms.n; term++)
    for (PetscInt k = 0; term->line == a->firstLine + i && k < m; k++) BandRow(band, k)[term->shift] = term->band[k];
  if (!BandFactor(band, a->allowSingular, a->work)) a->singular = PETSC_TRUE;
  for (PetscInt k = 0; k < m && !a->singular; k++)
    if (band.exchange[k]) exchanged = PETSC_TRUE;
  if (!exchanged) band.exchange = NULL;
  line->wide = band;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedFactorLine(Banded *a, PetscInt i)
{
  BandedLine  *line = &a->line[i];
  PetscScalar *inverse;
  PetscInt     width = 0;

  PetscFunctionBegin;
  PetscCall(ArenaGet(&a->bands, a->shape.pitch, &inverse));
  PetscCall(PetscArrayzero(inverse, a->shape.pitch));
  line->block = (Tridiagonal){a->zeros, a->zeros, inverse};
  line->wide  = (Band){0};
  for (const Term *term = line->terms.term; term < line->terms.term + line->terms.n; term++) {
    if (term->line != a->firstLine + i) continue;
    width = PetscMax(width, PetscAbsInt(term->shift));
    if (term->shift == -1) line->block.down = term->band;
    if (term->shift == 1) line->block.up = term->band;
  }
  if (width > 1 || !FactorTridiagonal(a->shape.m, line->diagonal, &line->block, inverse)) PetscCall(FactorWide(a, i, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transposed block has the same pivots. */
void BandedSolveLine(const Banded *a, PetscInt i, PetscBool transpose, PetscScalar x[])
{
  const BandedLine  *line  = &a->line[i];
  const Tridiagonal *block = &line->block;

  if (line->wide.entries) {
    if (transpose) BandSolveTranspose(line->wide, a->work);
    else BandSolve(line->wide, a->work);
    memcpy(x, a->work, (size_t)a->shape.m * sizeof(*x));
  } else if (transpose) a->kernels->solve(&a->shape, &(Tridiagonal){block->up - 1, block->down + 1, block->inverse}, a->work, x);
  else a->kernels->solve(&a->shape, block, a->work, x);
}
