/* Reference elements, and the map from one to a cell. */
#pragma once
#include "cells/shape.h"
#include "support/vector3.h"

enum {
  MOST_POINTS = 64
};

typedef enum {
  RULE_ASSEMBLY,  /* exact for an affine cell's mass matrix, and symmetric, so that the order of its corners does not matter */
  RULE_DISTORTED, /* the same for any cell */
  RULE_ACCURATE   /* exact to degree 7, for measuring errors */
} Rule;

/* The basis functions at one reference point, and their derivatives. */
typedef struct {
  PetscReal value[MOST_CORNERS], slope[MOST_CORNERS][3];
} Basis;

typedef struct Element {
  Shape     shape;
  PetscInt  dim, ncorners, npoints;
  PetscReal weight[MOST_POINTS], point[MOST_POINTS][3];
  Basis     basis[MOST_POINTS];
} Element;

/* The reference cell is a unit simplex or cube, or a product of them. A pyramid is a cube whose top has shrunk to a point. */
void           BasisEvaluate(Shape shape, const PetscReal point[3], Basis *basis);
PetscErrorCode ElementSetUp(Shape shape, Rule rule, Element *element);

/* One cell, with three coordinates for each corner. */
typedef struct {
  Shape     shape;
  PetscInt  node[MOST_CORNERS];
  PetscReal x[MOST_CORNERS][3];
} Corners;

/* The map at one point of a cell, which may lie in a space of more dimensions. */
typedef struct {
  PetscReal dual[3][3];   /* the gradient of each reference coordinate, along the cell */
  PetscReal measure;      /* relative to the reference cell */
  PetscReal direction[3]; /* it turns round where the cell is inside out */
} Frame;

void FrameSet(const Corners *cell, const Basis *basis, Frame *frame);
void PointOf(const Corners *cell, const Basis *basis, PetscReal x[3]);
