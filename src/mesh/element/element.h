/* Quadrature on reference cells, and the map from one to a cell. */
#pragma once
#include "core/sys/sys.h"
#include "mesh/element/lagrange.h"

/* Each has one more point in every direction than the one before. */
typedef enum {
  RULE_ASSEMBLY,  /* exact for an affine cell's mass matrix; at order 1 symmetric, so that the order of corners does not matter */
  RULE_DISTORTED, /* exact for any cell's */
  RULE_ACCURATE   /* exact to five degrees more, for measuring errors */
} Rule;

/* A rule, and the basis functions at its points. On a cube the first direction runs fastest. */
typedef struct Element {
  const Lagrange *lagrange;
  Shape           shape;
  PetscInt        dim, ncorners, nnodes, npoints;
  PetscReal      *weight, (*point)[3];
  Basis          *basis;
  PetscReal      *value, *slope; /* for each point, as LagrangeEvaluate() gives them; a collocated element has no derivatives */
} Element;

PetscErrorCode ElementSetUp(const Lagrange *lagrange, Rule rule, Element *element);
PetscErrorCode ElementReset(Element *element);

/* One cell, with three coordinates for each corner. */
typedef struct {
  Shape           shape;
  PetscInt        node[MAX_CORNERS];
  PetscReal       x[MAX_CORNERS][3];
  PetscInt        nnodes;
  const PetscInt *listed; /* all of its nodes; NULL on a box of order 1 */
} Corners;

static inline const PetscInt *CornersNodes(const Corners *cell)
{
  return cell->listed ? cell->listed : cell->node;
}

/* The Jacobian of the map at one point of a cell, which may lie in a space of more dimensions. */
typedef struct {
  PetscReal dual[3][3];   /* the rows of its pseudoinverse: the gradients of the reference coordinates */
  PetscReal measure;      /* the absolute value of its determinant */
  PetscReal direction[3]; /* the orientation, which flips where the cell is inside out */
} Frame;

void FrameSet(const Corners *cell, const Basis *basis, Frame *frame);
/* The image of the reference point at which the basis was evaluated. */
void CornersMapPoint(const Corners *cell, const Basis *basis, PetscReal x[3]);
