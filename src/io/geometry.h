/* A box or a mesh on rank 0, with its nodes and cells in the user's order. */
#pragma once
#include "fem/mesh.h"

typedef struct {
  PetscInt shape, corner[MOST_CORNERS];
} Polytope;

typedef struct {
  PetscInt       dim, cellDim, nnodes, ncells;
  const Lattice *box;  /* or NULL. On it x runs fastest, and a periodic direction leaves out its repeated last layer of nodes */
  PetscReal     *x;    /* of a mesh: three coordinates for each node */
  Polytope      *cell; /* of a mesh */
} Geometry;

/* Collective. */
PetscErrorCode GeometryGather(const Mesh *mesh, Geometry *geometry);
void           GeometryReset(Geometry *geometry);

/* Coordinate d < 3 of a node, and of the mean of a cell's corners. */
PetscReal GeometryCoordinate(const Geometry *geometry, PetscInt node, PetscInt d);
PetscReal GeometryCentre(const Geometry *geometry, PetscInt cell, PetscInt d);

/* From each owned node to its place in an array on rank 0. Collective. */
PetscErrorCode GeometryCreateOrder(const Mesh *mesh, PetscSF *order);

/* A value for each node. */
typedef struct {
  const Geometry    *geometry;
  const PetscScalar *u;
} Field;
