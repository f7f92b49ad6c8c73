/* A box given by its cuts, the ends of its cells in each direction: grading it, and making the DMDA of its nodes. */
#pragma once
#include "mesh/box/lattice.h"
#include "mesh/element/lagrange.h"

/* The grading factor. A smaller one resolves a singularity in fewer layers, but needs a higher order. */
#define LAYER_RATIO 0.4

/* It starts as {0}. */
typedef struct {
  PetscInt   n[3];
  PetscReal *x[3]; /* they ascend, and include both ends of a periodic direction */
} Cuts;

PetscErrorCode CutsAdd(Cuts *cuts, PetscInt d, PetscReal x);
void           CutsReset(Cuts *cuts);

/* The most layers towards x, in a cell of this width, that rounding leaves room for. */
PetscInt LatticeMaxLayers(const Lattice *box, PetscInt d, PetscReal x, PetscReal width);

/* Adds the cuts inside a cell, for so many layers towards its low end and its high one. */
PetscErrorCode CutsAddLayers(Cuts *cuts, PetscInt d, PetscReal low, PetscReal high, const PetscInt layers[2]);
/* The cuts of a box's own cells, with layers at each side that is not periodic. */
PetscErrorCode CutsFromLattice(const Lattice *box, PetscInt layers, Cuts *cuts);

/* The nodes that they have at an order, with the periodicity of a box. */
PetscReal CutsCountNodes(const Cuts *cuts, const Lattice *like, PetscInt order);
/* It has the periodicity and the grid of ranks of a box, and gives each rank whole cells. */
PetscErrorCode CutsCreateDMDA(const Cuts *cuts, const Lattice *like, const Lagrange *edge, DM *da);
