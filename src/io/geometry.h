/* A box or a mesh, with its nodes in the order of users' files. */
#pragma once
#include "support/compat.h"
#include <petscdm.h>

/* A uniform grid, in which x runs fastest. A periodic direction leaves out its repeated last layer of nodes. */
typedef struct {
  PetscInt  dim, cells[3];
  PetscReal lower[3], upper[3];
  PetscBool periodic[3];
} Box;

/* The nodes along direction d, which is 1 beyond the box's dimension. */
PetscInt BoxNodes(const Box *box, PetscInt d);
/* A DMDA with so many ranks in each direction, and no coordinates. */
PetscErrorCode BoxToDM(MPI_Comm comm, const Box *box, const PetscInt ranks[3], DM *dm);

/* Triangles or tetrahedra, with three coordinates per node. */
typedef struct {
  PetscInt   dim, nnodes, ncells, *corners;
  PetscReal *x;
} Simplices;

PetscErrorCode SimplicesReset(Simplices *mesh);

/* The mesh if it has cells, and otherwise the box. */
typedef struct {
  PetscInt  dim, nnodes;
  Box       box;
  Simplices mesh;
} Geometry;

/* Coordinate d < 3 of a node. */
PetscReal GeometryCoordinate(const Geometry *geometry, PetscInt node, PetscInt d);

/* A value for each node. */
typedef struct {
  const Geometry    *geometry;
  const PetscScalar *u;
} Field;
