/* The matrices of single cells by quadrature, for any shape in any space. Each is kept as its lower triangle, row by row. */
#pragma once
#include "fem/assembly/batch.h"
#include "fem/assembly/form.h"

static inline size_t TriangleSize(PetscInt n)
{
  return (size_t)n * (n + 1) / 2;
}

static inline size_t TriangleEntry(PetscInt a, PetscInt b)
{
  return TriangleSize(PetscMax(a, b)) + PetscMin(a, b);
}

/* A coefficient is given at the batch's points, and NULL stands for 1. The stiffness needs matrices that start as 0. */
void CellMatricesSetStiffness(CellBatch *batch, PetscBool tensor, const PetscReal coefficient[], PetscScalar matrices[]);
void CellMatricesAddMass(CellBatch *batch, const PetscReal coefficient[], PetscScalar matrices[]);
