/* A Mesh in the user's order, in which a node's or a cell's position is its place. New arrays are for FreeHuge(). */
#pragma once
#include "fem/nodes/mesh.h"
#include "mesh/plex/plex.h"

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
