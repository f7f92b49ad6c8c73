/* The ways in which a Mesh gets its nodes, and the boundary conditions on the faces of its listed cells. */
#pragma once
#include "fem/nodes/mesh.h"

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
/* Moves the cells outside the mask to the ends of their blocks, and lists the Neumann and Robin faces of the others. */
PetscErrorCode MeshKeepCellsInside(Mesh *mesh, const Sides sides[]);
