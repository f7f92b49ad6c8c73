/* The ways in which a Mesh gets its nodes, and the boundary conditions on the faces of its listed cells. */
#pragma once
#include "fem/nodes/mesh.h"
#include "mesh/element/element.h"
#include "mesh/plex/plex.h"

typedef struct {
  PetscInt        nsides; /* as FracMGSetBoundary() takes them */
  FracMGBoundary  sides[6];
  PetscInt        ngroups;
  char          **groups;
  FracMGBoundary *ofGroup;
  FracMGBoundary  edge; /* of a mask */
} Conditions;

/* What is known of a listed cell's faces. */
typedef struct {
  const PetscInt *region;               /* of each; NULL if they have none */
  signed char     condition[MAX_FACES]; /* or -1 */
} Sides;

/* dmda.c */
/* Fills in the lattice, the states of the owned nodes and the eigenvalue bound, for the mesh's order and so many layers. */
PetscErrorCode MeshReadDMDA(DM da, PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh);

/* plex.c */
/* Fills in the nodes, the cells, the periodic links and that bound. Gives the cells' Sides with their regions, for FreeHuge(). */
PetscErrorCode MeshReadDMPlex(DM dm, Mesh *mesh, Sides *sides[]);

/* boxcells.c */
/* Lists a box's cells like any others, where stencils do not serve. Gives their Sides, for FreeHuge(). */
PetscErrorCode MeshListBoxCells(Mesh *mesh, Sides *sides[]);

/* raise.c */
/* Adds the nodes of a higher order to a DMPlex's mesh. In the user's order they follow the old ones, cell by cell. */
PetscErrorCode MeshRaiseOrder(Mesh *mesh, PetscInt order);

/* boundary.c */
/* A new array, for FreeHuge(): for each cell, shape by shape, a bit for each face that no other cell in the whole mesh has. */
PetscErrorCode MeshFindBoundary(const Mesh *mesh, unsigned char *outer[]);

/* sides.c */
/* Gives each of a DMPlex's cells, whose Sides have their regions, its conditions. It clears the bound unless all are Dirichlet. */
PetscErrorCode MeshChooseConditions(Mesh *mesh, const Conditions *conditions, Sides sides[]);
/* Marks the nodes of Dirichlet faces, as far as this rank sees them. */
PetscErrorCode MeshMarkDirichlet(Mesh *mesh, const Sides sides[]);
/* Moves the cells outside the mask to the ends of their blocks, and lists the faces of the others that have a condition. */
PetscErrorCode MeshKeepCellsInside(Mesh *mesh, const Sides sides[]);

/* places.c: a node's or a cell's place is its position in the user's order. New arrays are for FreeHuge(). */
/* New arrays of the places of all local nodes, which is collective; and of the local cells of Ω. */
PetscErrorCode MeshListNodePlaces(const Mesh *mesh, PetscInt *places[]);
PetscErrorCode MeshListCellPlaces(const Mesh *mesh, PetscInt *n, PetscInt *places[]);

/* The rest are collective. These move `width` values for each owned node to a new array on rank 0, and back. */
PetscErrorCode MeshGatherValues(const Mesh *mesh, PetscInt width, const PetscScalar own[], PetscScalar *whole[]);
PetscErrorCode MeshScatterValues(const Mesh *mesh, PetscInt width, const PetscScalar whole[], PetscScalar own[]);

/* This rank's part of a DMPlex's mesh, shape by shape and with masked cells. With `regions` it has groups and periodic links. */
PetscErrorCode MeshCreateCellList(const Mesh *mesh, PetscBool regions, CellList *part);
/* A whole box, or on rank 0 a whole mesh. It borrows the Mesh's lattice and elements. */
PetscErrorCode MeshGatherCellList(const Mesh *mesh, CellList *whole);

/* On a DMPlex, the PetscSF that fills n slots from the owned nodes with these places. */
PetscErrorCode MeshCreateHaloByPlace(const Mesh *mesh, PetscInt n, const PetscInt places[], PetscSF *halo);
/* Makes a periodic image of each owned node whose master, given by its place, is another. */
PetscErrorCode MeshLinkImages(Mesh *mesh, const PetscInt master[]);

/* corners.c: a mesh's cells, one at a time. */
void ListedCorners(const Mesh *mesh, const Cells *cells, PetscInt c, Corners *corners);

/* A rank's cells are numbered below this: on a box by their lowest corners, and otherwise shape by shape. */
PetscInt MeshCountCells(const Mesh *mesh);
/* False if there is no such cell in Ω. */
PetscBool MeshGetCorners(const Mesh *mesh, PetscInt c, Corners *corners);

/* There the map has no rounding, however thin a box's cell is. */
Frame FirstCornerFrame(const Corners *cell);

/* Measures the simplices among the cells and faces, finds which others are distorted, and refuses any that is degenerate. */
PetscErrorCode MeshMeasureCells(Mesh *mesh);
