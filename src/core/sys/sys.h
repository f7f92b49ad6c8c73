/* Small numerical utilities. */
#pragma once
#include "core/sys/compat.h"
#include <stdint.h>

/* noise.c */
/* A number in (-1, 1) that looks random but depends on the index alone, and a vector of those by global index. */
PetscReal      Noise(PetscInt index);
PetscErrorCode FillWithNoise(Vec v);

/* For a stratified sample: one of the `count` indices from `first` on, and below `end`. */
static inline PetscInt SampleIndex(PetscInt first, PetscInt count, PetscInt end)
{
  return first + (PetscInt)(PetscAbsReal(Noise(first)) * (PetscReal)PetscMin(count, end - first));
}

/* tridiagonal.c: the eigenpairs of a small symmetric tridiagonal matrix. PETSc keeps LAPACK off its users' link lines. */
/* The diagonal becomes the eigenvalues, in no order, and the n - 1 off-diagonals are overwritten. Column k is eigenvector k. */
void TridiagonalDiagonalise(PetscInt n, PetscReal diagonal[], PetscReal coupling[], PetscReal vectors[]);

/* ritz.c: the Rayleigh-Ritz problem on three directions. */
/*
  The least value of x' K x with x' M x = 1, and that x. Only the lower triangles are read. A direction that is zero, or nearly a
  combination of those before it, gets no weight. If all are such, the value is NaN.
*/
void LowestRitzPair(PetscReal K[3][3], PetscReal M[3][3], PetscReal *value, PetscReal x[3]);

/* A disjoint-set forest, with path halving. parent[i] starts as i and never exceeds it, so a set's root is its lowest member. */
static inline PetscInt ForestRoot(PetscInt parent[], PetscInt i)
{
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

static inline void ForestJoin(PetscInt parent[], PetscInt i, PetscInt j)
{
  const PetscInt a = ForestRoot(parent, i), b = ForestRoot(parent, j);

  parent[PetscMax(a, b)] = PetscMin(a, b);
}

/* Leaves each member with its root as its parent. */
static inline void ForestFlatten(PetscInt n, PetscInt parent[])
{
  for (PetscInt i = 0; i < n; i++) parent[i] = parent[parent[i]];
}

/* Approximate log2, read from a double's bits. It is linear between powers of two, and so off by at most 0.09. */
enum {
  OCTAVE = 1 << 20
};

/* OCTAVE log2 |x| plus a constant, which makes it 0 for 0. */
static inline int32_t LeadingBits(double x)
{
  uint64_t bits;

  memcpy(&bits, &x, sizeof(bits));
  return (int32_t)(bits >> 32) & INT32_MAX;
}

static inline int QuarterOctaves(double x)
{
  return LeadingBits(x) >> 18;
}

/* Vectors of three components. */
static inline void Cross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

static inline PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline PetscReal SquaredDistance(const PetscReal a[3], const PetscReal b[3])
{
  return PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]);
}
