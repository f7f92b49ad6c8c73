/*
  This rank's part of Ω: a box with Q1 elements, or a list of cells with Lagrange elements of one order.

  Local nodes are the owned ones, in the order of users' vectors, and then the ghosts that the cells also touch. The owned nodes
  that are free are the rows of the pencil.
*/
#pragma once
#include "core/sparse/rows.h"
#include "core/sys/function.h"
#include "mesh/box/lattice.h"
#include "mesh/element/lagrange.h"
#include "mesh/plex/metadata.h"

/* Cells of one shape, or faces of one shape. */
typedef struct {
  Shape           shape;
  const Lagrange *lagrange;
  PetscInt        n, nall; /* those after the first n lie outside the mask */
  PetscInt       *node, *region;
  PetscInt       *place;     /* of a cell in the user's order; a box's graded cells have that of the cell which they split */
  PetscInt       *point;     /* of a cell in its DMPlex */
  PetscInt       *parent;    /* of a face: its cell among all listed ones, times MAX_FACES, plus its number in that cell */
  PetscReal      *measure;   /* of a simplex or a collocated cell, relative to the reference one */
  PetscBool       distorted; /* some are not affine images of the reference cell, on any rank */
} Cells;

/* A node may have several of these. */
typedef enum {
  NODE_FREE      = 0,
  NODE_DIRICHLET = 1,
  NODE_MASKED    = 2,
  NODE_ISOLATED  = 4, /* no cell of Ω has it */
  NODE_IMAGE     = 8  /* the periodic image of a free node, its master, whose row it shares */
} NodeState;

/* Where a function is being evaluated: at the quadrature points of some listed cells, at some nodes, or neither. */
typedef struct {
  const Cells          *cells;
  PetscInt              first, npoints; /* of those cells, and in each */
  const PetscInt       *list;           /* of the cells, unless they follow each other */
  const struct Element *element;        /* whose points they are, if any's */
  const PetscInt       *nodes;
  const PetscInt       *region; /* by cell, or by local node; NULL if the points have none */
  PetscBool             faces;  /* whose regions these are */
  Fault                *fault;
} Visit;

/* The cell of point i. */
static inline PetscInt VisitCell(const Visit *visit, PetscInt i)
{
  return visit->list ? visit->list[i / visit->npoints] : visit->first + i / visit->npoints;
}

typedef struct Mesh {
  MPI_Comm       comm;
  PetscInt       dim, cellDim; /* a point's coordinates, and the dimension of Ω */
  PetscInt       nowned, nnodes, nrows;
  unsigned char *state; /* NodeState bits for each local node */
  PetscSF        halo;
  PetscBool      hasFixed, masked, hasNatural; /* on any rank; the last is a Neumann or a Robin side */
  Visit         *visit;
  /* A lower bound, or 0, on the Laplacian's least eigenvalue, with Robin sides as Neumann ones; without fixed nodes, on the next */
  PetscReal lowest;
  PetscInt  order, ncorners; /* the second are the nodes of the user's DM, on all ranks */
  Lagrange  lagrange[SHAPES];

  /* Of a DMDA */
  DM       da; /* of the nodes: the user's, unless an order or layers add some */
  Lattice *lattice;
  Lattice *box;      /* the same, unless the cells are listed */
  Grid    *grid;     /* the nodes inside the Dirichlet sides */
  PetscInt maxCells; /* in one direction */

  /* Of listed cells: those of a DMPlex, and of a box with a higher order or an insulated mask */
  PetscReal *x;
  Cells      cells[SHAPES], dirichlet[SHAPES], neumann[SHAPES], robin[SHAPES];
  PetscInt  *nodeOf;     /* the node of each row */
  PetscInt  *nodeRegion; /* of a Dirichlet face at each local node */
  PetscBool  insulated;  /* the mask's edge is a Neumann side */

  /* Of a DMPlex */
  MeshMetadata *metadata;
  PetscReal     offset[3]; /* the constant coordinates beyond dim */
  PetscBool     spanned;   /* some cell reaches across Ω, so that u may be symmetric in it and gain nothing from one more order */
  PetscInt     *place;     /* of each owned node in the user's order */
  PetscInt      nimages, *image; /* the owned nodes that periodicity joins to another; in the end only those of free nodes */
  PetscSF       links;           /* from each of those to that other; NULL if no rank has any */
} Mesh;

/* Appends a cell or a face. Its nodes are those given, or the ones that are picked from them. */
PetscErrorCode CellsAdd(Cells *cells, const PetscInt nodes[], const short picks[], PetscInt region);

static inline const PetscInt *CellNodes(const Cells *cells, PetscInt c)
{
  return cells->node + (size_t)c * cells->lagrange->n;
}

/* This rank's listed cells, with those outside the mask. */
static inline PetscInt MeshCountListed(const Mesh *mesh)
{
  PetscInt n = 0;

  for (int s = 0; s < SHAPES; s++) n += mesh->cells[s].nall;
  return n;
}

/* The cells of the user's DM on all ranks, masked ones included. */
PetscErrorCode MeshCountAllCells(const Mesh *mesh, PetscInt *n);
/* The shapes of the listed cells on all ranks, with a bit for each. */
PetscErrorCode MeshFindShapes(const Mesh *mesh, PetscInt *present);
/* The most nodes that a cell of those shapes has. */
PetscInt MeshMaxNodes(const Mesh *mesh, PetscInt present);

/* Chooses the elements of the cells and the faces. */
PetscErrorCode MeshSetElements(Mesh *mesh, PetscInt order, Spacing spacing);

static inline PetscBool MeshIsCollocated(const Mesh *mesh)
{
  return (PetscBool)(mesh->lagrange->spacing == SPACING_COLLOCATED);
}

/* A box of order 1 numbers its cells by their lowest corners, even if it lists them too. */
static inline const Lattice *LinearBox(const Mesh *mesh)
{
  return mesh->order == 1 ? mesh->lattice : NULL;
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

/* Whether a node lies in Ω or on its boundary. */
static inline PetscBool MeshNodeIsInside(const Mesh *mesh, PetscInt node)
{
  return (PetscBool) !(mesh->state[node] & (NODE_MASKED | NODE_ISOLATED));
}

typedef PetscBool NodeFilter(const Mesh *mesh, PetscInt node);

/* Sets values[] at the owned nodes that pass a filter, or without one at all. The visit gives the regions, and takes any fault. */
PetscErrorCode MeshEvaluateAtNodes(const Mesh *mesh, const Function *function, NodeFilter *filter, Visit visit,
                                   PetscScalar values[]);

/* For an array over the owned nodes: copies each master's entry to its images. */
PetscErrorCode MeshCopyToImages(const Mesh *mesh, MPI_Datatype unit, void *owned);
/* Gives all copies of a local node, on other ranks and across periodic links, the maximum of their entries. */
PetscErrorCode MeshReduceMax(const Mesh *mesh, MPI_Datatype unit, void *local);

/* A new array of a nodal vector's values at all local nodes, for FreeHuge(). */
PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[]);
/* Adds up the ranks' contributions to local nodes into a vector over the rows, and frees them. */
PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows);
