/*
  This rank's part of Ω: a box with Q1 elements, or simplices with P1 elements.

  Local nodes are the owned ones, in the order of users' vectors, and then the ghosts that the cells also touch. The owned nodes
  that are free are the rows of the base.
*/
#pragma once
#include "fem/function.h"
#include "fem/lattice.h"
#include "sparse/rows.h"

/* Simplices. The measure of each is relative to the reference cell. */
typedef struct {
  PetscInt   dim, ncorners, n, *node;
  PetscReal *measure;
} Cells;

typedef enum {
  NODE_FREE      = 0,
  NODE_DIRICHLET = 1,
  NODE_MASKED    = 2 /* a node may be both */
} NodeState;

typedef struct {
  MPI_Comm       comm;
  PetscInt       dim, nowned, nnodes, nrows;
  unsigned char *state; /* NodeState bits for each local node */
  PetscSF        halo;
  PetscBool      hasFixed, masked; /* on any rank */
  PetscReal      lowest;           /* a lower bound, or 0, on the Laplacian's eigenvalues with Robin sides taken as Neumann ones; */
                                   /* without fixed nodes it bounds the first nonzero one */

  /* Of a box */
  Lattice *box;
  Grid    *grid;      /* the nodes inside the Dirichlet sides */
  PetscInt mostCells; /* in one direction */

  /* Of simplices */
  PetscReal *x;
  Cells      cells, robin; /* robin holds the facets with a Robin condition */
  PetscInt  *nodeOf;       /* the node of each row */
} Mesh;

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

/* A new array of a nodal vector's values at all local nodes, for FreeHuge(). */
PetscErrorCode MeshLocalValues(const Mesh *mesh, Vec v, PetscScalar *values[]);
/* Adds up the ranks' contributions to local nodes into a vector over the rows, and frees them. */
PetscErrorCode MeshSumIntoRows(const Mesh *mesh, PetscScalar *contributions[], Vec rows);
