/* The ranges of the diagonals of K, M and V, and whether each line's block is positive definite. */
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "mat/extension/extensionimpl.h"

enum {
  LARGEST_K,
  LARGEST_M,
  MINUS_SMALLEST_K,
  MINUS_SMALLEST_M,
  LARGEST_V,
  INDEFINITE,
  MAXIMA
};

enum {
  SUM_V,
  SUM_M,
  SUMS
};

/* The last pivot of a line, eliminated from its top, is M_ii times the symbol at K_ii / M_ii, plus V_ii. */
static PetscBool IsDefinite(const Axis *axis, PetscReal k, PetscReal m, PetscReal v)
{
  if (!(k >= 0 && m > 0)) return PETSC_FALSE;
  return (PetscBool)((k > 0 && v >= 0) || m * AxisSymbol(axis, k / m) + v > 0);
}

static void ScanRows(const Extension *ext, PetscReal maxima[MAXIMA], PetscReal sums[SUMS])
{
  const Pattern *p = &ext->pencil->pattern;
  PetscScalar    k = 0, m = 0;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscBool   repeated = (PetscBool)(i > 0 && p->kind[i] == p->kind[i - 1]);
    const PetscScalar v        = ext->v ? ext->vDiagonal[i] : 0;

    if (repeated && !ext->v) continue;
    if (!repeated) ExtensionPencilDiagonal(ext, i, &k, &m);
    const PetscReal values[MAXIMA] = {k, m, -k, -m, v > 0 ? v / m : 0, !IsDefinite(ext->axis, k, m, v)};

    for (int j = 0; j < MAXIMA; j++) maxima[j] = PetscMax(maxima[j], values[j]);
    sums[SUM_V] += v;
    sums[SUM_M] += m;
  }
}

PetscErrorCode ExtensionGetDiagonals(Mat A, Diagonals *diagonals)
{
  PetscReal        maxima[MAXIMA] = {0, 0, PETSC_MIN_REAL, PETSC_MIN_REAL, 0, 0}, sums[SUMS] = {0};
  PetscObjectState state;
  Extension       *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(GetMatState(A, &state));
  if (ext->diagonalsState != state + 1) {
    ScanRows(ext, maxima, sums);
    PetscCall(ReduceReals(ext->pencil->comm, MPIU_MAX, MAXIMA, maxima));
    PetscCall(ReduceReals(ext->pencil->comm, MPIU_SUM, SUMS, sums));
    ext->diagonals      = (Diagonals){.smallest = {-maxima[MINUS_SMALLEST_K], -maxima[MINUS_SMALLEST_M]},
                                      .largest  = {maxima[LARGEST_K], maxima[LARGEST_M]},
                                      .largestV = maxima[LARGEST_V],
                                      .meanV    = sums[SUM_V] / sums[SUM_M],
                                      .definite = (PetscBool)!maxima[INDEFINITE]};
    ext->diagonalsState = state + 1;
  }
  *diagonals = ext->diagonals;
  PetscFunctionReturn(PETSC_SUCCESS);
}
