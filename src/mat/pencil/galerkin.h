/* Galerkin products from one pencil to the next. */
#pragma once
#include "mat/pencil/pencil.h"

/* P' K P and P' M P. If a coarse grid is given, P is multilinear interpolation from it, and the result has a copy of it. */
PetscErrorCode PencilGalerkin(const Pencil *fine, Mat P, const Grid *grid, Pencil **coarse);

/* A third matrix, such as a potential's, on a pencil's pattern. Every row is stored: row i has value[first[i]] and on. */
typedef struct {
  PetscInt    *first;
  PetscScalar *value;
} Aligned;

/* From an AIJ matrix whose pattern lies within the pencil's. The caller frees both arrays with FreeHuge(). */
PetscErrorCode PencilAlign(const Pencil *pencil, Mat A, Aligned *aligned);
/* P' A P, on the pattern of the pencil that P made. */
PetscErrorCode PencilGalerkinAligned(const Pencil *fine, Aligned A, Mat P, const Pencil *coarse, Aligned *product);
