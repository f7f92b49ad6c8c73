/* Galerkin coarse operators P' A P, formed a row at a time with no symbolic pass and no intermediate matrix. */
#pragma once
#include "core/sparse/exchange.h"
#include "core/sparse/schedule.h"

/* If *coarse exists it came from here, with the same patterns, and takes the new values. */
PetscErrorCode Galerkin(Mat A, Mat P, Mat *coarse);

/* Two matrices on one pattern. */
typedef struct {
  const Pattern     *pattern;
  const PetscInt    *ghosts; /* the global column of each ghost slot */
  const PetscScalar *value[2];
  const PetscInt    *start; /* where each row's values start; NULL if rows of one kind share them */
} MatrixPair;

static inline PetscInt MatrixPairStart(const MatrixPair *A, PetscInt i)
{
  return A->start ? A->start[i] : A->pattern->first[A->pattern->kind[i]];
}

typedef struct GalerkinProduct GalerkinProduct;

/* `skip`, unless NULL, marks the owned coarse rows that will not be asked for. Collective. */
PetscErrorCode GalerkinProductCreate(const MatrixPair *A, Mat P, const char skip[], GalerkinProduct **product);
/* An owned row of both products. It lasts until the next call. */
PetscErrorCode GalerkinProductGetRow(GalerkinProduct *product, PetscInt i, const PairRow **row);
PetscErrorCode GalerkinProductDestroy(GalerkinProduct **product);
