/* A tensor-product grid of nodes, split into one box per rank and numbered as a DMDA is. Boxes may be empty. */
#pragma once
#include "core/sys/compat.h"
#include <petscdmda.h>

/* One direction. Those beyond the grid's dimension have one node on one rank. */
typedef struct {
  PetscInt   n;
  PetscBool  periodic;
  PetscReal *width; /* width[i] lies below node i, width[n] above the last; it is 0 at a Neumann side */
  PetscInt   nranks, position;
  PetscInt  *cut; /* the ranks at position p own nodes cut[p] to cut[p + 1] - 1 */
} Direction;

typedef struct {
  MPI_Comm  comm;
  PetscInt  dim;
  Direction along[3];
} Grid;

/* Creates an evenly split grid of unit cells. */
PetscErrorCode GridCreate(MPI_Comm comm, PetscInt dim, const PetscInt n[], const PetscInt nranks[], Grid **grid);
/* Takes a DMDA's sizes, periodicity and partition, with unit cells. */
PetscErrorCode GridCreateFromDMDA(DM da, Grid **grid);
PetscErrorCode GridDuplicate(const Grid *grid, Grid **copy);
PetscErrorCode GridDestroy(Grid **grid);

/* Drops the nodes outside [begin, end) of one direction. The cells that reach them remain, and end at Dirichlet sides. */
void DirectionTrim(Direction *along, PetscInt begin, PetscInt end);

PetscInt GridSize(const Grid *grid);
PetscInt GridLocalSize(const Grid *grid);
/* The global number of a node, and its inverse. */
PetscInt GridIndex(const Grid *grid, const PetscInt node[3]);
void     GridNode(const Grid *grid, PetscInt index, PetscInt node[3]);

static inline PetscInt DirectionBegin(const Direction *along)
{
  return along->cut[along->position];
}

static inline PetscInt DirectionEnd(const Direction *along)
{
  return along->cut[along->position + 1];
}

/* Visit the owned nodes in order: for (GridFirst(grid, node); i < GridLocalSize(grid); i++, GridNext(grid, node)). */
static inline void GridFirst(const Grid *grid, PetscInt node[3])
{
  for (int d = 0; d < 3; d++) node[d] = DirectionBegin(&grid->along[d]);
}

static inline void GridNext(const Grid *grid, PetscInt node[3])
{
  for (int d = 0; d < 3 && ++node[d] == DirectionEnd(&grid->along[d]); d++) node[d] = DirectionBegin(&grid->along[d]);
}

/* zcurve.c */
/* Sorts n items along a Z curve. Item r lies at the dim coordinates from x[stride * point[r]] on. `point` may be `items`. */
PetscErrorCode SortAlongZCurve(PetscInt dim, const PetscReal x[], PetscInt stride, PetscInt n, const PetscInt point[],
                               PetscInt items[]);
