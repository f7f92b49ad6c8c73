/*
  A finite element function, or a constant on each cell, that every rank holds whole and can evaluate anywhere. It outlives
  its mesh.
*/
#pragma once
#include "fem/nodes/mesh.h"

typedef struct FracMGInterpolantObject Interpolant;

/*
  It takes over rank 0's array of `width` values for each node or each cell, in the user's order. With `positive`, polynomials do
  not overshoot to zero between positive values. Collective.
*/
PetscErrorCode InterpolantCreate(const Mesh *mesh, FracMGLocation where, PetscInt width, PetscBool positive, PetscScalar *whole[],
                                 Interpolant **result);
/* The function u. It is NaN outside an insulated mask. */
PetscErrorCode InterpolantCreateFromVec(const Mesh *mesh, Vec u, Interpolant **result);
/* FracMGInterpolantDestroy() drops one. */
Interpolant *InterpolantReference(Interpolant *interpolant);

/* A polynomial overshoots beside a jump. If none of its nodal values is negative, this keeps it above half the least. */
static inline PetscScalar KeepPositive(PetscScalar value, int n, const PetscInt nodes[], const PetscScalar values[])
{
  PetscScalar least = PETSC_MAX_REAL;

  for (int a = 0; a < n; a++) least = PetscMin(least, values[nodes[a]]);
  return least >= 0 && value < least / 2 ? least / 2 : value;
}
