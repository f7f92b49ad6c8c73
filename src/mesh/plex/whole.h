/* A whole mesh on one rank, with its nodes and cells in the user's order. */
#pragma once
#include "mesh/element/shape.h"
#include "mesh/plex/regions.h"

enum {
  NOTES_SIZE = 768
};

typedef struct {
  Shape    shape;
  PetscInt corner[MAX_CORNERS];
  PetscInt region, faceRegion[MAX_FACES];
} Cell;

/* Two faces that periodicity joins, corner to corner. */
typedef struct {
  Shape    shape;
  PetscInt corner[2][FACE_CORNERS];
} PeriodicFaces;

/* All that periodicity joins. */
typedef struct {
  PetscInt nlinks, npairs;
  PetscInt (*link)[2]; /* pairs of nodes */
  PeriodicFaces *pairs;
} Periodicity;

PetscErrorCode PeriodicityCopy(const Periodicity *periodicity, Periodicity *copy);
void           PeriodicityReset(Periodicity *periodicity);

typedef struct {
  PetscInt    dim, nnodes, ncells;
  PetscReal  *x; /* three coordinates for each node */
  Cell       *cell;
  Periodicity periodicity;
  Regions     regions;
  char        notes[NOTES_SIZE]; /* what the user should know, a line each */
} WholeMesh;

static inline WholeMesh EmptyMesh(void)
{
  return (WholeMesh){.regions = NoRegions()};
}

static inline PetscReal *WholeMeshNode(const WholeMesh *mesh, PetscInt node)
{
  return mesh->x + 3 * (size_t)node;
}

void WholeMeshReset(WholeMesh *mesh);

PetscErrorCode WholeMeshAddNode(WholeMesh *mesh, const PetscReal x[3]);
PetscErrorCode WholeMeshAddLink(WholeMesh *mesh, PetscInt a, PetscInt b);
/* Takes an element of any dimension. A quadrilateral that repeats a corner is the triangle that it covers. */
PetscErrorCode WholeMeshAddElement(WholeMesh *mesh, Shape shape, const PetscInt corners[], PetscInt region);
void           WholeMeshNote(WholeMesh *mesh, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* Keeps the elements of the highest dimension as cells, each once. Those just below it give their groups to the cells' faces. */
PetscErrorCode WholeMeshSortElements(WholeMesh *mesh);
/* Removes the nodes that no cell has. */
PetscErrorCode WholeMeshDropUnusedNodes(WholeMesh *mesh);

/* A part of a cell, whose faces take the regions of those that they lie on. The caller gives it corners. */
Cell CellPart(const Cell *cell, const Child *child);
