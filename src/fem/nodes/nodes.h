/* The ways in which a Mesh gets its nodes. */
#pragma once
#include "fem/nodes/mesh.h"
#include "fem/nodes/sides.h"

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
