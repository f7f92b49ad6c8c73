/* Semicoarsening of a grid: which nodes stay, how the others lie between them, and which ranks own the result. */
#pragma once
#include "core/grid/grid.h"
#include "core/sparse/writer.h"

enum {
  MIN_NODES_PER_RANK = 64 /* below this many nodes per rank, messages cost more than work, and a level is agglomerated */
};

/* This rank's share of a level of which it has n nodes, once agglomerated on ranks that have the `fewest` each. Collective. */
PetscErrorCode AgglomeratedSize(MPI_Comm comm, PetscInt fewest, PetscInt n, PetscInt *agglomerated);

/* A fine node lies between two coarse ones; -1 stands for a Dirichlet side. A node that stays has low == high and share 0. */
typedef struct {
  PetscInt  low, high;
  PetscReal share; /* the weight of the high node in linear interpolation */
} Parents;

typedef struct {
  const Grid *fine;
  Grid       *coarse;
  Parents    *parents[3];
} Coarsening;

/* The size at which coarsening from this grid stops. */
PetscInt GridCoarsestSize(const Grid *grid);

/* Picks the directions that can coarsen and are about as strongly coupled as the strongest. Returns whether there is one. */
PetscBool GridChooseDirections(const Grid *grid, const PetscReal strength[3], PetscBool coarsen[3]);

/* Halves the chosen directions. The fine grid is borrowed. */
PetscErrorCode CoarseningCreate(const Grid *fine, const PetscBool coarsen[3], Coarsening *coarsening);
PetscErrorCode CoarseningReset(Coarsening *coarsening);

static inline PetscBool CoarseningKeeps(const Coarsening *c, const PetscInt node[3])
{
  return (PetscBool)(c->parents[0][node[0]].share + c->parents[1][node[1]].share + c->parents[2][node[2]].share == 0);
}

/* Writes a fine node's row of P, given the weights of its low and high parent in each direction. It has at most 2^dim entries. */
void CoarseningWriteRow(const Coarsening *coarsening, const PetscInt node[3], PetscReal weights[3][2], RowWriter *writer);

/* Multilinear interpolation. */
PetscErrorCode CoarseningInterpolation(const Coarsening *coarsening, Mat *P);
