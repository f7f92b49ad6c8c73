/* What loads and error indicators need of the spectral elements in collocation.c. */
#pragma once
#include "fem/assembly/batch.h"

/* The quadrature weight of node a of cell c, which is its entry in the cell's diagonal mass matrix. */
PetscReal CollocatedMass(const Cells *cells, PetscInt c, int a);

/*
  Adds any cell's or face's integrals to the loads of its nodes. Lobatto quadrature overestimates the mass of the highest Legendre
  mode, so under collocation that mode's load is scaled up to match; otherwise u would converge only at the rate p + 2s.
*/
void CellAddLoads(const Cells *cells, PetscInt c, PetscReal integrals[], PetscScalar load[]);
