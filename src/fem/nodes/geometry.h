/* A box or a mesh on rank 0, with its nodes and cells in the user's order. */
#pragma once
#include "fem/nodes/mesh.h"

typedef struct {
  PetscInt        dim, cellDim, nnodes, ncells;
  const Lattice  *box; /* or NULL. On it x runs fastest, and a periodic direction leaves out its repeated last layer of nodes */
  PetscReal      *x;   /* of a mesh: three coordinates for each node */
  PetscInt        width, *cell; /* of a mesh: so many integers for each cell, which are its shape and its nodes */
  const Lagrange *lagrange;     /* of each shape */
} Geometry;

static inline Shape GeometryShape(const Geometry *geometry, PetscInt c)
{
  return (Shape)geometry->cell[(size_t)c * geometry->width];
}

static inline const PetscInt *GeometryNodes(const Geometry *geometry, PetscInt c)
{
  return geometry->cell + (size_t)c * geometry->width + 1;
}

/* Collective. */
PetscErrorCode GeometryGather(const Mesh *mesh, Geometry *geometry);
void           GeometryReset(Geometry *geometry);

/* Coordinate d < 3 of a node, and of the mean of a cell's corners. */
PetscReal GeometryCoordinate(const Geometry *geometry, PetscInt node, PetscInt d);
PetscReal GeometryCentre(const Geometry *geometry, PetscInt cell, PetscInt d);

/* A new array, for FreeHuge(), that on rank 0 has the owned nodes' values in the user's order. Collective. */
PetscErrorCode GeometryGatherValues(const Mesh *mesh, PetscInt width, const PetscScalar own[], PetscScalar *whole[]);

/* A value for each node. */
typedef struct {
  const Geometry    *geometry;
  const PetscScalar *u;
} Field;
