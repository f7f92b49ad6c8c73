/* The eigenpairs of a symmetric tridiagonal matrix, by the implicit QR method with Wilkinson's shift, which always converges. */
#include "core/sys/sys.h"

static PetscBool Splits(const PetscReal d[], const PetscReal e[], PetscInt i)
{
  return (PetscBool) !(PetscAbsReal(e[i]) > PETSC_MACHINE_EPSILON * (PetscAbsReal(d[i]) + PetscAbsReal(d[i + 1])) + DBL_MIN);
}

/* One step on the rows from first to last: the rotations chase a bulge down the band. */
static void Sweep(PetscInt n, PetscInt first, PetscInt last, PetscReal d[], PetscReal e[], PetscReal vectors[])
{
  const PetscReal half = (d[last - 1] - d[last]) / 2, corner = e[last - 1];
  const PetscReal shift = d[last] - corner * (corner / (half + copysign(hypot(half, corner), half)));
  PetscReal       x = d[first] - shift, bulge = e[first];

  for (PetscInt k = first; k < last; k++) {
    const PetscReal r = hypot(x, bulge), c = r > 0 ? x / r : 1, s = r > 0 ? bulge / r : 0;
    const PetscReal mixed = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    PetscReal      *left = vectors + (size_t)k * n, *right = left + n;

    if (k > first) e[k - 1] = r;
    d[k] += s * mixed;
    d[k + 1] -= s * mixed;
    x = e[k] = c * mixed - e[k];
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal rotated = c * left[i] + s * right[i];

      right[i] = c * right[i] - s * left[i];
      left[i]  = rotated;
    }
  }
}

void TridiagonalDiagonalise(PetscInt n, PetscReal diagonal[], PetscReal coupling[], PetscReal vectors[])
{
  for (PetscInt i = 0; i < n * n; i++) vectors[i] = i / n == i % n;
  for (PetscInt last = n - 1; last > 0;) {
    PetscInt first = last;

    while (first > 0 && !Splits(diagonal, coupling, first - 1)) first--;
    if (first == last) last--;
    else Sweep(n, first, last, diagonal, coupling, vectors);
  }
}
