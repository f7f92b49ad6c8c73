/*
  Above order 1, a box's forms take their nodes as quadrature points. M is then diagonal, and K couples a node only to those on its
  lines. A coefficient may jump or be singular on a cell's boundary, so its values at the nodes come from those at Gauss's points.
*/
#pragma once
#include "fem/assembly/batch.h"
#include "fem/assembly/form.h"

/* The quadrature weight of node a of cell c. */
PetscReal CollocatedMass(const Cells *cells, PetscInt c, int a);

/*
  Adds any cell's or face's integrals to the loads of its nodes. Collocated nodes overrate the mass of the highest degree, so its
  load is raised to match; otherwise u would converge only at the rate p + 2s.
*/
void CellAddLoads(const Cells *cells, PetscInt c, PetscReal integrals[], PetscScalar load[]);

/* These turn a coefficient at the batch's points into one at its cells' nodes, and widen the ranges by that. */
void CollocateDiffusion(const CellBatch *batch, const Form *form, const PetscReal given[], PetscReal nodal[],
                        CoefficientRanges *seen);
void CollocateReaction(const CellBatch *batch, const PetscReal given[], PetscReal nodal[], Range *range);

enum {
  MAX_IN_ROW = 3 * MAX_ALONG * (1 + 2 * MAX_ALONG) /* a line for each diagonal term, and a plane for each other */
};

/* Entries of a cell's matrix, by its own numbers of the nodes. A node may come several times. */
typedef struct {
  int         n;
  short       node[MAX_IN_ROW];
  PetscScalar k[MAX_IN_ROW];
} CellRow;

/* Row a of cell c's stiffness matrix, without its diagonal. The diffusion is given at the cell's nodes, or is NULL for 1. */
void CollocatedStiffness(const Mesh *mesh, const Cells *cells, PetscInt c, int a, PetscBool tensor, const PetscReal diffusion[],
                         CellRow *row);
/* The most nodes that such a row has. */
PetscInt CollocatedRowLength(const Mesh *mesh, const Form *form);
