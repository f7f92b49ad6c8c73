/* A product of solves and multiplications by L, which act one after another. It bounds the error that they compound. */
#pragma once
#include "problem/inverse/operator.h"

typedef struct {
  Space   *space;
  PetscInt n;
  Solver  *factor[HIGHEST_POWER + 3]; /* a solve, or with NULL a multiplication by L */
} PowerProduct;

/* Appends L^power. The space's solver for K must be set up for a negative one. */
void ProductAddPower(PowerProduct *product, PetscInt power);

static inline void ProductAddSolve(PowerProduct *product, Solver *solver)
{
  product->factor[product->n++] = solver;
}

/* Takes a load or values, and gives values. */
PetscErrorCode ProductApply(const PowerProduct *product, Tolerance tolerance, PetscBool isLoad, Vec x, Vec u);

/* Half the logarithm of a' b, which is positive. It neither overflows nor underflows. */
PetscErrorCode LogNorm(Vec a, Vec b, PetscReal *result);
/* The exponential of such a logarithm, up to a ratio that is as bad as any. */
static inline PetscReal CappedExp(PetscReal logarithm)
{
  return PetscExpReal(PetscMin(logarithm, 100));
}
