/* Galerkin products from one base to the next. */
#pragma once
#include "mat/pencil/pencil.h"

/* P' K P and P' M P. If a coarse grid is given, P is multilinear interpolation from it, and the result has a copy of it. */
PetscErrorCode BaseGalerkin(const Base *fine, Mat P, const Grid *grid, Base **coarse);

/* A third matrix on a base's pattern, whose rows share nothing: row i has value[first[i]] and on. */
typedef struct {
  PetscInt    *first;
  PetscScalar *value;
} Aligned;

/* From an AIJ matrix whose pattern lies within the base's. The caller frees both arrays with FreeHuge(). */
PetscErrorCode BaseAlign(const Base *base, Mat A, Aligned *aligned);
/* P' A P, on the pattern of the base that P made. */
PetscErrorCode BaseGalerkinAligned(const Base *fine, Aligned A, Mat P, const Base *coarse, Aligned *product);
