/*
  This rank's cells of Ω, as plain arrays: boxes with Q1 elements or simplices with P1 elements.

  Local nodes are the owned ones, in the order of users' vectors, and then the ghosts that the cells also touch. A periodic
  image is a ghost with shifted coordinates. The owned nodes that are free are the rows of the base.
*/
#pragma once
#include "fem/function.h"
#include "grid/grid.h"
#include "sparse/rows.h"

/* A box lists its corners with x running fastest. */
typedef struct {
  PetscInt dim, ncorners, n, *node;
} Cells;

typedef enum {
  NODE_FREE      = 0,
  NODE_DIRICHLET = 1,
  NODE_MASKED    = 2 /* a node may be both */
} NodeState;

typedef struct {
  MPI_Comm   comm;
  PetscInt   dim, nowned, nnodes;
  PetscBool  simplex;
  PetscReal *x;
  PetscInt  *state; /* NodeState bits for each local node */
  PetscSF    halo;
  Cells      cells, robin;     /* robin holds the facets with a Robin condition */
  PetscInt   nrows, *nodeOf;   /* the node of each row */
  PetscInt  *unknown;          /* the global row of each local node, or -1 */
  PetscBool  hasFixed, masked; /* on any rank */
  Grid      *grid;             /* of a box: the nodes inside its Dirichlet sides */
  PetscInt   mostCells;        /* of a box: in one direction */
  PetscReal  lowest;           /* a lower bound, or 0, on the Laplacian's eigenvalues with Robin sides taken as Neumann ones; */
                               /* without fixed nodes it bounds the first nonzero one */
} Mesh;

PetscErrorCode MeshDestroy(Mesh **mesh);

/* A new array of a nodal vector's values at all local nodes, for FreeHuge(). */
PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[]);
/* Adds up the ranks' contributions to local nodes into a vector over the rows, and frees them. */
PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows);
