/* Gaussian elimination on a band matrix, with scaled threshold partial pivoting. */
#include "core/sparse/band.h"

/* Exchanges double the cost of a solve, so rows are exchanged only for a scaled pivot this far below the best one. */
static const PetscReal pivotThreshold = 1e-3;

static inline void Swap(PetscScalar *a, PetscScalar *b)
{
  const PetscScalar saved = *a;

  *a = *b;
  *b = saved;
}

static PetscInt ChoosePivot(Band band, PetscInt i, const PetscReal size[])
{
  PetscReal best   = PetscAbsScalar(BandRow(band, i)[0]) / size[i] / pivotThreshold;
  PetscInt  choice = 0;

  for (PetscInt k = 1; k <= band.width && i + k < band.n; k++) {
    const PetscReal candidate = PetscAbsScalar(BandRow(band, i + k)[-k]) / size[i + k];

    if (candidate <= best) continue;
    best   = candidate;
    choice = k;
  }
  return choice;
}

/* Leaves the multipliers below the diagonal, the inverse pivots on it, and U divided by its pivots above it. */
PetscBool BandFactor(Band band, PetscBool allowSingular, PetscReal size[])
{
  const PetscInt  w     = band.width;
  const PetscReal noise = allowSingular ? BandPivotNoise(band.n) : PETSC_MACHINE_EPSILON;

  for (PetscInt i = 0; i < band.n; i++) {
    size[i] = DBL_MIN;
    for (PetscInt j = -w; j <= w; j++) size[i] = PetscMax(size[i], PetscAbsScalar(BandRow(band, i)[j]));
  }
  for (PetscInt i = 0; i < band.n; i++) {
    const PetscInt k = band.exchange[i] = ChoosePivot(band, i, size);
    PetscScalar   *row                  = BandRow(band, i);

    for (PetscInt j = 0; k && j <= 2 * w; j++) Swap(&row[j], &BandRow(band, i + k)[j - k]);
    Swap(&size[i], &size[i + k]);
    if (PetscAbsScalar(row[0]) > noise * size[i]) row[0] = 1 / row[0];
    else if (allowSingular && isfinite(row[0])) row[0] = 0;
    else return PETSC_FALSE;
    for (PetscInt r = 1; r <= w && i + r < band.n; r++) {
      PetscScalar *below = BandRow(band, i + r) - r;

      below[0] *= row[0];
      for (PetscInt j = 1; j <= 2 * w; j++) below[j] -= below[0] * row[j];
    }
    for (PetscInt j = 1; j <= 2 * w; j++) row[j] *= row[0];
  }
  return PETSC_TRUE;
}

/* The common case, with the recurrences kept in a register. */
static void SolveTridiagonal(Band band, PetscScalar x[restrict])
{
  const PetscScalar *row     = BandRow(band, 0);
  PetscScalar        carried = 0;

  for (PetscInt i = 0; i < band.n; i++, row += BandRowSize(1)) {
    carried = x[i] - row[-1] * carried;
    x[i]    = carried * row[0];
  }
  carried = 0;
  for (PetscInt i = band.n - 1; i >= 0; i--) {
    row -= BandRowSize(1);
    x[i] = carried = x[i] - row[1] * carried;
  }
}

void BandSolve(Band band, PetscScalar x[])
{
  const PetscInt upper = band.exchange ? 2 * band.width : band.width;

  if (band.width == 1 && !band.exchange) {
    SolveTridiagonal(band, x);
    return;
  }
  for (PetscInt i = 0; i < band.n; i++) {
    if (band.exchange) Swap(&x[i], &x[i + band.exchange[i]]);
    for (PetscInt r = 1; r <= band.width && i + r < band.n; r++) x[i + r] -= BandRow(band, i + r)[-r] * x[i];
  }
  for (PetscInt i = band.n - 1; i >= 0; i--) {
    const PetscScalar *row = BandRow(band, i);
    PetscScalar        sum = x[i] * row[0];

    for (PetscInt j = PetscMin(upper, band.n - 1 - i); j > 0; j--) sum -= row[j] * x[i + j];
    x[i] = sum;
  }
}

void BandSolveTranspose(Band band, PetscScalar x[])
{
  for (PetscInt i = 0; i < band.n; i++) {
    const PetscScalar *row = BandRow(band, i);

    for (PetscInt j = 1; j <= 2 * band.width && i + j < band.n; j++) x[i + j] -= row[j] * x[i];
    x[i] *= row[0];
  }
  for (PetscInt i = band.n - 1; i >= 0; i--) {
    for (PetscInt r = 1; r <= band.width && i + r < band.n; r++) x[i] -= BandRow(band, i + r)[-r] * x[i + r];
    if (band.exchange) Swap(&x[i], &x[i + band.exchange[i]]);
  }
}
