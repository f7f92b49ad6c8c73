/* The shapes of cells. Corners are in Gmsh's order, and a set of corners is a mask with one bit for each. */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

typedef FracMGShape Shape;

enum {
  SHAPES       = FRACMG_PYRAMID + 1,
  MAX_CORNERS  = 8,
  MAX_FACES    = 6,
  FACE_CORNERS = 4, /* at most */
  MAX_CHILDREN = 10
};

typedef struct {
  Shape         shape;
  unsigned char corner[FACE_CORNERS];
} Face;

typedef struct {
  const char   *name; /* in the plural */
  int           dim, ncorners, nfaces;
  Face          face[MAX_FACES];
  unsigned char frame[3];            /* the corners whose edges from corner 0 are right-handed in a positive cell */
  unsigned char mirror[MAX_CORNERS]; /* the corners in an order that has the other orientation */
} ShapeInfo;

extern const ShapeInfo shapes[SHAPES];

static inline PetscBool ShapeIsSimplex(Shape shape)
{
  return (PetscBool)(shapes[shape].ncorners == shapes[shape].dim + 1);
}

/* The shape with so many corners in a dimension. Returns whether there is one. */
PetscBool ShapeFind(PetscInt dim, PetscInt ncorners, Shape *shape);

/* The shape of a box's cells. */
static inline Shape CubeShape(PetscInt dim)
{
  return dim == 1 ? FRACMG_SEGMENT : dim == 2 ? FRACMG_QUADRILATERAL : FRACMG_HEXAHEDRON;
}

/* Coordinate d of a unit cube's corner a. The corners go round the bottom face, and then round the top. */
static inline int CubeCorner(int a, int d)
{
  return (d == 0 ? a ^ a >> 1 : a >> d) & 1;
}

unsigned FaceMask(const Face *face);

/* A cell's nodes on one face in ascending order, and -1 after them. */
void FaceKey(const Face *face, const PetscInt cell[], PetscInt key[FACE_CORNERS]);

/* Whether a cell that fills its space is mirrored. There are three coordinates for each node. */
PetscBool CellIsMirrored(Shape shape, const PetscInt cell[], const PetscReal x[]);

/* The coordinates that a mesh with this bounding box needs: all but the last ones that are constant, and at least dim. */
PetscInt SpaceDimension(PetscInt dim, const PetscReal low[3], const PetscReal high[3]);

/* A child of a cell. Each of its corners is the mean of a set of the cell's. */
typedef struct {
  Shape         shape;
  unsigned char mask[MAX_CORNERS];
} Child;

/* The children of a cell whose edges are halved. Returns their number. */
int ShapeChildren(Shape shape, Child children[MAX_CHILDREN]);
