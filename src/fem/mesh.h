/*
  This rank's part of Ω: a box with Q1 elements, or a list of cells with the lowest elements of their shapes.

  Local nodes are the owned ones, in the order of users' vectors, and then the ghosts that the cells also touch. The owned nodes
  that are free are the rows of the base.
*/
#pragma once
#include "cells/catalogue.h"
#include "fem/function.h"
#include "fem/lattice.h"
#include "sparse/rows.h"

/* Cells of one shape, or faces of one shape. */
typedef struct {
  Shape      shape;
  PetscInt   n, nall; /* those after the first n lie outside the mask */
  PetscInt  *node, *region;
  PetscInt  *place;     /* of a DMPlex's cell in the user's order */
  PetscReal *measure;   /* of a simplex, relative to the reference one */
  PetscBool  distorted; /* some are not affine images of the reference cell, on any rank */
} Cells;

/* A node may have several of these. */
typedef enum {
  NODE_FREE      = 0,
  NODE_DIRICHLET = 1,
  NODE_MASKED    = 2,
  NODE_STRAY     = 4, /* no cell of Ω has it */
  NODE_IMAGE     = 8  /* periodicity joins it to a free node, whose row it shares */
} NodeState;

/* Where a function is being evaluated: at the quadrature points of some listed cells, at some nodes, or neither. */
typedef struct {
  const Cells          *cells;
  PetscInt              first; /* of those cells */
  const struct Element *element;
  const PetscInt       *nodes;
  const PetscInt       *region; /* by cell, or by local node; NULL if the points have none */
  PetscBool             faces;  /* whose regions these are */
  Fault                *fault;
} Visit;

typedef struct Mesh {
  MPI_Comm       comm;
  PetscInt       dim, cellDim; /* a point's coordinates, and the dimension of Ω */
  PetscInt       nowned, nnodes, nrows;
  unsigned char *state; /* NodeState bits for each local node */
  PetscSF        halo;
  PetscBool      hasFixed, masked, hasNatural; /* on any rank; the last is a Neumann or a Robin side */
  PetscReal      lowest; /* a lower bound, or 0, on the Laplacian's eigenvalues with Robin sides taken as Neumann ones; */
                         /* without fixed nodes it bounds the first nonzero one */
  Visit *visit;

  /* Of a DMDA */
  Lattice *lattice;
  Lattice *box;       /* the same, unless the cells are listed */
  Grid    *grid;      /* the nodes inside the Dirichlet sides */
  PetscInt mostCells; /* in one direction */

  /* Of listed cells */
  PetscReal *x;
  Cells      cells[SHAPES], neumann[SHAPES], robin[SHAPES];
  PetscInt  *nodeOf;     /* the node of each row */
  PetscInt  *nodeRegion; /* of a Dirichlet face at each local node */
  PetscBool  insulated;  /* the mask's edge is a Neumann side */

  /* Of a DMPlex */
  Catalogue *catalogue;
  PetscReal  offset[3];       /* the constant coordinates beyond dim */
  PetscInt  *place;           /* of each owned node in the user's order */
  PetscInt   nimages, *image; /* the owned nodes that periodicity joins to another; in the end only those of free nodes */
  PetscSF    links;           /* from each of those to that other; NULL if no rank has any */
} Mesh;

/* Appends a cell or a face, given by its corners among some nodes. */
PetscErrorCode CellsAdd(Cells blocks[SHAPES], Shape shape, const PetscInt nodes[], const unsigned char corners[], PetscInt region);

static inline const PetscInt *CellNodes(const Cells *cells, PetscInt c)
{
  return cells->node + (size_t)c * shapes[cells->shape].ncorners;
}

PetscErrorCode MeshDestroy(Mesh **mesh);

/* The node of row r, given that of the row before, or -1. A box's rows are in the order of its nodes. */
static inline PetscInt MeshRowNode(const Mesh *mesh, PetscInt r, PetscInt previous)
{
  PetscInt node = previous + 1;

  if (mesh->nodeOf) return mesh->nodeOf[r];
  while (mesh->state[node] != NODE_FREE) node++;
  return node;
}

/* A new array of each local node's global row, or -1, for FreeHuge(). */
PetscErrorCode MeshNumberUnknowns(const Mesh *mesh, PetscInt *unknown[]);
/* The coordinates of an owned node. */
void MeshLocateNode(const Mesh *mesh, PetscInt node, PetscReal x[]);
/* Its place in the user's order, in which x runs fastest on a box. */
PetscInt MeshNodePlace(const Mesh *mesh, PetscInt node);

/* A function at up to BATCH_POINTS owned nodes, which the visit lists. x is room for their coordinates. */
void MeshEvaluateAtNodes(const Mesh *mesh, const Function *function, Visit visit, PetscInt n, PetscReal x[], PetscReal values[]);

/* For arrays over the owned nodes: combines each image's entry into its master's; and copies each master's to its images. */
PetscErrorCode MeshFoldImages(const Mesh *mesh, MPI_Datatype unit, void *owned, MPI_Op op);
PetscErrorCode MeshCopyToImages(const Mesh *mesh, MPI_Datatype unit, void *owned);
/* Gives all copies of a local node, on other ranks and across periodic links, the greatest of their entries. */
PetscErrorCode MeshAgree(const Mesh *mesh, MPI_Datatype unit, void *local);

/* A new array of a nodal vector's values at all local nodes, for FreeHuge(). */
PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[]);
/* Adds up the ranks' contributions to local nodes into a vector over the rows, and frees them. */
PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows);
