/* Jacobi's rotations, unlike LAPACK's reductions, find a small eigenvalue beside huge ones to full relative accuracy. */
#include "core/sys/sys.h"

enum {
  SWEEPS = 8 /* they converge quadratically */
};

/* A direction that adds less than this share of its mass to the others would mostly add rounding. */
static const PetscReal leastShare = 1e-8;

static PetscReal Form(PetscReal A[3][3], const PetscReal x[3], const PetscReal y[3])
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
      const PetscReal overlap = Form(M, next, basis[k]);

      for (int a = 0; a < 3; a++) next[a] -= overlap * basis[k][a];
    }
    mass = Form(M, next, next);
    if (!(mass > leastShare * M[d][d])) continue;
    for (int a = 0; a < 3; a++) next[a] /= PetscSqrtReal(mass);
    n++;
  }
  return n;
}

/* Turns two vectors until K does not couple them. */
static void Rotate(PetscReal K[3][3], PetscReal x[3], PetscReal y[3])
{
  const PetscReal coupling = Form(K, x, y), gap = Form(K, x, x) - Form(K, y, y);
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
    if (Form(K, basis[a], basis[a]) < Form(K, basis[best], basis[best])) best = a;
  for (int a = 0; a < 3; a++) x[a] = basis[best][a];
  *value = n > 0 ? Form(K, x, x) : NAN;
}
