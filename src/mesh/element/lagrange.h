/*
  The basis functions on a reference cell, which is a unit simplex or cube, or a product of them. A pyramid is a cube whose top has
  shrunk to a point. PetscFE numbers its functions by edges and faces, which our meshes lack, and is slow at single points.
*/
#pragma once
#include "mesh/element/shape.h"

enum {
  BOX_ORDER       = 8, /* the highest that a user may choose; an estimate takes one more */
  MESH_ORDER      = 4,
  MAX_ALONG       = BOX_ORDER + 2, /* nodes on an edge */
  MAX_NODES       = MAX_ALONG * MAX_ALONG * MAX_ALONG,
  MAX_IN_TRIANGLE = (MESH_ORDER + 2) * (MESH_ORDER + 3) / 2
};

/* Each shape is a simplex of this dimension, times intervals. */
static inline int SimplexDim(Shape shape)
{
  return ShapeIsSimplex(shape) ? shapes[shape].dim : shape == FRACMG_PRISM ? 2 : 1;
}

/* The functions of the corners at one reference point, and their derivatives. They map the reference cell to a real one. */
typedef struct {
  PetscReal value[MAX_CORNERS], slope[MAX_CORNERS][3];
} Basis;

void BasisEvaluate(Shape shape, const PetscReal point[3], Basis *basis);

typedef enum {
  SPACING_EVEN,
  SPACING_LOBATTO,   /* which keeps the matrices of quadrilaterals and hexahedra well conditioned */
  SPACING_COLLOCATED /* the same on a box, where the nodes are the quadrature points of K and M too */
} Spacing;

/* The nodes of a cell, of which the corners come first. Above order 1 it is a simplex or a cube, and they form a lattice. */
typedef struct {
  Shape         shape;
  Spacing       spacing;
  int           order, n;
  PetscReal     along[MAX_ALONG], weight[MAX_ALONG];      /* the nodes of an edge, and Lobatto's weights */
  PetscReal     leading[MAX_ALONG];                       /* the highest coefficient of each one's polynomial */
  PetscReal     slope[MAX_ALONG][MAX_ALONG];              /* the differentiation matrix: polynomial j at node i */
  unsigned char index[MAX_NODES][3];                      /* of each node in the lattice */
  short         at[MAX_ALONG][MAX_ALONG][MAX_ALONG];      /* the node with each index */
  short         face[MAX_FACES][MAX_ALONG * MAX_ALONG];   /* each face's nodes, in the order of its own shape */
  PetscReal     blend[MAX_IN_TRIANGLE * MAX_IN_TRIANGLE]; /* an uneven triangle's functions from an even one's */
} Lagrange;

/* Whether a mesh with these shapes, which have a bit each, can have an order above 1. */
static inline PetscBool ShapesAllowHighOrder(PetscInt present)
{
  const PetscInt solids = 1 << FRACMG_TETRAHEDRON | 1 << FRACMG_HEXAHEDRON;

  return (PetscBool)(present < 1 << FRACMG_PRISM && present != solids);
}

PetscErrorCode LagrangeSetUp(Shape shape, int order, Spacing spacing, Lagrange *lagrange);

static inline int LagrangeNode(const Lagrange *l, const int index[3])
{
  return l->at[index[0]][index[1]][index[2]];
}

/* The reference point of a node. */
void LagrangePoint(const Lagrange *l, int node, PetscReal point[3]);
/* The corners' weights in a node, as integers whose sum is the order cubed. All cells at the node agree on them. */
void LagrangeCornerWeights(const Lagrange *l, int node, PetscInt weight[MAX_CORNERS]);

/* The polynomials of an edge's nodes at a point of it. The derivatives may be NULL. */
void LagrangeEvaluateEdge(const Lagrange *l, PetscReal t, PetscReal value[], PetscReal slope[]);
/* The functions of all nodes. Node a's derivative along r is slope[r * n + a], and those may be NULL. */
void LagrangeEvaluate(const Lagrange *l, const PetscReal point[3], PetscReal value[], PetscReal slope[]);
