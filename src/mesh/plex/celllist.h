/*
  The nodes and cells of a mesh, as files list them: either the whole mesh in the user's order, or one rank's part of it. An item's
  position in the user's order is its place. Reading, refinement, output and the search for points all work on this type.
*/
#pragma once
#include "mesh/box/lattice.h"
#include "mesh/element/lagrange.h"
#include "mesh/plex/regions.h"

enum {
  NOTES_SIZE = 768 /* enough for the three notes that a mesh can get */
};

/* The region of a cell, and those of its faces. */
typedef struct {
  PetscInt cell, face[MAX_FACES];
} CellRegions;

/* One cell, taken out of a list or on its way in. */
typedef struct {
  Shape       shape;
  PetscInt    corner[MAX_CORNERS];
  CellRegions region;
} Cell;

/* Two faces that periodicity identifies, corner by corner. */
typedef struct {
  Shape    shape;
  PetscInt corner[2][FACE_CORNERS];
} PeriodicFaces;

/* The motions by which a mesh repeats. A point's phase along a translation grows by 1 under that, and is kept by the others. */
typedef struct {
  int       nshifts;
  PetscReal shift[3][3], dual[3][3]; /* independent translations, and the gradients of their phases */
  PetscReal lowest[3];               /* the least phases in the mesh */
  PetscInt  spans[3];                /* how many periods it reaches into from there */
  PetscInt  turns;                   /* the rotations that cover half a circle, or 0 if there is none */
  PetscReal angle, axis[3], centre[3];
} Periods;

typedef struct {
  PetscInt nlinks, npairs;
  PetscInt (*link)[2]; /* pairs of identified nodes */
  PeriodicFaces *pairs;
  Periods        periods;
} Periodicity;

typedef struct {
  PetscInt        dim, cellDim; /* the coordinates that vary, and the dimension of the cells. A reader leaves the first at 0 */
  PetscInt        nnodes, ncells;
  const Lagrange *lagrange; /* the element of each shape; NULL if the nodes are the corners */

  /* A box needs no arrays. On it x runs fastest, and a periodic direction leaves out its repeated last nodes */
  const Lattice *box;
  PetscReal     *x;            /* three coordinates for each node */
  PetscInt       width, *cell; /* a row of `width` integers for each cell: its shape, then its nodes with the corners first */

  /* Only in a rank's part, whose own nodes come before its ghosts */
  PetscInt nowned, *nodePlace, *cellPlace;

  /* Only in a list that is to become a DMPlex */
  CellRegions *region;
  Regions      regions;
  Periodicity  periodicity;
  char         notes[NOTES_SIZE]; /* warnings for the user, a line each */
} CellList;

static inline CellList CellListEmpty(void)
{
  return (CellList){.regions = RegionsEmpty()};
}

static inline PetscReal *CellListPoint(const CellList *list, PetscInt node)
{
  return list->x + 3 * (size_t)node;
}

static inline Shape CellListShape(const CellList *list, PetscInt c)
{
  return (Shape)list->cell[(size_t)c * list->width];
}

static inline PetscInt *CellListNodes(const CellList *list, PetscInt c)
{
  return list->cell + (size_t)c * list->width + 1;
}

static inline int CellListCountCorners(const CellList *list, PetscInt c)
{
  return shapes[CellListShape(list, c)].ncorners;
}

/* Coordinate d < 3 of a node, and of the mean of a cell's corners. These serve a box too. */
PetscReal CellListCoordinate(const CellList *list, PetscInt node, PetscInt d);
PetscReal CellListCentre(const CellList *list, PetscInt c, PetscInt d);

/* Sets the entry of every node that is a corner to 1. */
void CellListMarkCorners(const CellList *list, PetscInt marks[]);

void CellListReset(CellList *list);
void CellListNote(CellList *list, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* These need a list with regions. */
Cell CellListGetCell(const CellList *list, PetscInt c);
void CellListSetCell(CellList *list, PetscInt c, const Cell *cell);
/* Makes room for n cells in all, with up to so many corners. */
PetscErrorCode CellListReserve(CellList *list, PetscInt n, int ncorners);
PetscErrorCode CellListAddCell(CellList *list, const Cell *cell);
/* Takes an element of any dimension. A quadrilateral that repeats a corner is the triangle that it covers. */
PetscErrorCode CellListAddElement(CellList *list, Shape shape, const PetscInt corners[], PetscInt region);
PetscErrorCode CellListAddNode(CellList *list, const PetscReal x[3]);
PetscErrorCode CellListAddLink(CellList *list, PetscInt a, PetscInt b);
/* Moves the cells into a list of their own, and leaves the nodes for the cells that replace them. */
CellList CellListTakeCells(CellList *list);
/* Drops the nodes of a higher order, which follow all corners. */
void CellListKeepCorners(CellList *list);

/* A child of a cell, whose faces inherit the regions of those that they lie on. The caller gives it corners. */
Cell CellCreateChild(const Cell *cell, const Child *child);

PetscErrorCode PeriodicityCopy(const Periodicity *periodicity, Periodicity *copy);
void           PeriodicityReset(Periodicity *periodicity);
/* For each node its master: the lowest of those that the links identify it with. */
void PeriodicityListMasters(const Periodicity *periodicity, PetscInt nnodes, PetscInt master[]);
