/*
  The Rayleigh-Ritz method on three vectors: the lowest eigenpair of a 3 by 3 pencil (K, M). Jacobi's rotations, unlike LAPACK's
  reductions, find a small eigenvalue beside huge ones to full relative accuracy.
*/
#include "core/sys/sys.h"

enum {
  SWEEPS = 8 /* of rotations, which converge quadratically */
};

/* A direction that adds less than this fraction of its squared M-norm to the others' span would mostly add rounding. */
static const PetscReal minFraction = 1e-8;

static PetscReal BilinearForm(PetscReal A[3][3], const PetscReal x[3], const PetscReal y[3])
{
  PetscReal sum = 0;

  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++) sum += x[a] * A[PetscMax(a, b)][PetscMin(a, b)] * y[b];
  return sum;
}

/* A basis that is orthonormal in M, and its size. */
static int Orthonormalise(PetscReal M[3][3], PetscReal basis[3][3])
{
  int n = 0;

  for (int d = 0; d < 3; d++) {
    PetscReal *next = basis[n], mass;

    for (int a = 0; a < 3; a++) next[a] = a == d;
    for (int k = 0; k < n; k++) {
      const PetscReal overlap = BilinearForm(M, next, basis[k]);

      for (int a = 0; a < 3; a++) next[a] -= overlap * basis[k][a];
    }
    mass = BilinearForm(M, next, next);
    if (!(mass > minFraction * M[d][d])) continue;
    for (int a = 0; a < 3; a++) next[a] /= PetscSqrtReal(mass);
    n++;
  }
  return n;
}

/* Rotates two vectors in their plane so that x' K y = 0. */
static void Rotate(PetscReal K[3][3], PetscReal x[3], PetscReal y[3])
{
  const PetscReal coupling = BilinearForm(K, x, y), gap = BilinearForm(K, x, x) - BilinearForm(K, y, y);
  const PetscReal angle = PetscAtan2Real(gap < 0 ? -2 * coupling : 2 * coupling, PetscAbsReal(gap)) / 2;
  const PetscReal c = PetscCosReal(angle), s = PetscSinReal(angle);

  for (int a = 0; a < 3; a++) {
    const PetscReal turned = c * x[a] + s * y[a];

    y[a] = c * y[a] - s * x[a];
    x[a] = turned;
  }
}

void LowestRitzPair(PetscReal K[3][3], PetscReal M[3][3], PetscReal *value, PetscReal x[3])
{
  PetscReal basis[3][3];
  const int n    = Orthonormalise(M, basis);
  int       best = 0;

  for (int sweep = 0; sweep < SWEEPS; sweep++)
    for (int a = 0; a < n; a++)
      for (int b = 0; b < a; b++) Rotate(K, basis[b], basis[a]);
  for (int a = 1; a < n; a++)
    if (BilinearForm(K, basis[a], basis[a]) < BilinearForm(K, basis[best], basis[best])) best = a;
  for (int a = 0; a < 3; a++) x[a] = basis[best][a];
  *value = n > 0 ? BilinearForm(K, x, x) : NAN;
}
