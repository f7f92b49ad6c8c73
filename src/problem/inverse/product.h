/* A product of factors that act one after another on fm->work. The errors of its solves compound, and it keeps them in check. */
#pragma once
#include "problem/api/problem.h"

typedef struct {
  PetscInt n;
  Solver  *factor[HIGHEST_POWER + 3]; /* a solve, or with NULL a multiplication by L */
} PowerProduct;

/* Appends L^power. The ordinary solver must be set up for a negative one. */
void ProductAddPower(FracMG fm, PetscInt power, PowerProduct *product);

static inline void ProductAddSolve(Solver *solver, PowerProduct *product)
{
  product->factor[product->n++] = solver;
}

/* Takes a load or nodal values, and leaves nodal values. */
PetscErrorCode ProductApply(FracMG fm, const PowerProduct *product, PetscBool load);

/* Half the logarithm of a' b, which is positive. It neither overflows nor underflows. */
PetscErrorCode LogNorm(Vec a, Vec b, PetscReal *result);
/* The exponential of such a logarithm, up to a ratio that is as bad as any. */
static inline PetscReal CappedExp(PetscReal logarithm)
{
  return PetscExpReal(PetscMin(logarithm, 100));
}
