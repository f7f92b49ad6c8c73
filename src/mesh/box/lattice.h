/*
  The nodes and cells of a box, a tensor product of 1D grids. A rank's local nodes are its own and one layer of ghosts, so that it
  sees every cell that touches a node of its own. In a periodic direction the nodes -1 and n are images.
*/
#pragma once
#include "core/grid/grid.h"
#include <fracmg.h>

typedef struct {
  Grid          *whole; /* all nodes, with those on Dirichlet sides */
  FracMGBoundary side[3][2];
  PetscInt       order, layers;    /* a cell spans `order` intervals; the user's cell at each side is graded by `layers` more */
  PetscReal     *x[3];             /* the nodes of each direction, and then the periodic image of the first */
  PetscInt       begin[3], end[3]; /* the owned nodes */
  PetscInt       low[3], high[3];  /* the local ones */
} Lattice;

PetscErrorCode LatticeDestroy(Lattice **box);

/* Along direction d of the whole box, which beyond its dimension has one of each. */
static inline PetscInt LatticeNodes(const Lattice *box, PetscInt d)
{
  return box->whole->along[d].n;
}

/* The intervals between its nodes. */
static inline PetscInt LatticeIntervals(const Lattice *box, PetscInt d)
{
  return d < box->whole->dim ? LatticeNodes(box, d) - !box->whole->along[d].periodic : 1;
}

static inline PetscInt LatticeCells(const Lattice *box, PetscInt d)
{
  return d < box->whole->dim ? LatticeIntervals(box, d) / box->order : 1;
}

/* Where cell c starts. The one after the last gives the end of the box. */
static inline PetscReal LatticeCut(const Lattice *box, PetscInt d, PetscInt c)
{
  return box->x[d][c * box->order];
}

static inline PetscReal LatticeCellWidth(const Lattice *box, PetscInt d, PetscInt c)
{
  return LatticeCut(box, d, c + 1) - LatticeCut(box, d, c);
}

static inline PetscBool LatticeCellContains(const Lattice *box, PetscInt d, PetscInt c, PetscReal x)
{
  return (PetscBool)(x >= LatticeCut(box, d, c) && x < LatticeCut(box, d, c + 1));
}

/* The cell that contains x, or outside the box the nearest. It is fast for the guess and the cell after it. */
static inline PetscInt LatticeFindCell(const Lattice *box, PetscInt d, PetscReal x, PetscInt guess)
{
  PetscInt n, cell = 0;

  if (LatticeCellContains(box, d, guess, x)) return guess;
  n = LatticeCells(box, d);
  if (guess + 1 < n && LatticeCellContains(box, d, guess + 1, x)) return guess + 1;
  for (; n > 1; n -= n / 2) cell += x >= LatticeCut(box, d, cell + n / 2) ? n / 2 : 0;
  return cell;
}

/* The reference coordinate of x between a cell's ends; NaN if it is outside by more than rounding may have put it. */
static inline PetscReal LatticeReference(const Lattice *box, PetscInt d, PetscReal low, PetscReal high, PetscReal x)
{
  PetscReal slack;

  if (x >= low && x <= high) return (x - low) / (high - low);
  slack = PETSC_SQRT_MACHINE_EPSILON * (box->x[d][LatticeIntervals(box, d)] - box->x[d][0]) / (PetscReal)LatticeIntervals(box, d);
  return PetscMax(low - x, x - high) <= slack ? (PetscReal)(x > high) : NAN;
}

/* The cells of the user's DMDA, and the place among them of the one that contains a cell. In both x runs fastest. */
PetscInt LatticeCountGivenCells(const Lattice *box);
PetscInt LatticeCellPlace(const Lattice *box, const PetscInt cell[3]);

/* The local number of a node: the owned ones come first, and in both groups x runs fastest. */
PetscInt LatticeLocalNode(const Lattice *box, const PetscInt node[3]);
/* Its inverse, for an owned node. */
void LatticeOwnedNode(const Lattice *box, PetscInt local, PetscInt node[3]);

/* The local numbers along the line (j, k), from the node before the owned ones to that after them; -1 where there is no node. */
void LatticeNumberLine(const Lattice *box, PetscInt j, PetscInt k, PetscInt local[]);

/* The row of node i in a direction's mass matrix: to the node before, itself and the node after. */
static inline void LatticeMassFactor(const Lattice *box, PetscInt d, PetscInt i, PetscReal factor[3])
{
  const PetscReal *width = box->whole->along[d].width + i;

  factor[0] = width[0] / 6;
  factor[1] = d < box->whole->dim ? (width[0] + width[1]) / 3 : 1;
  factor[2] = width[1] / 6;
}

/* coordinates.c */
/*
  Gives a lattice that has the DMDA's grid its coordinates and its cells' widths, and checks them. Without coordinates a direction
  is uniform, and spans its period or else the unit interval. Collective.
*/
PetscErrorCode LatticeReadCoordinates(DM da, Lattice *box);
