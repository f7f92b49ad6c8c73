/* Finding a DMPlex's nodes and cells by their places in the user's order, and moving data to and from that order on rank 0. */
#pragma once
#include "fem/nodes/mesh.h"

/* A new array of the places of all local nodes, for FreeHuge(). */
PetscErrorCode MeshLocalPlaces(const Mesh *mesh, PetscInt *places[]);
/* From each owned node to its place in an array on rank 0. It serves a box too. */
PetscErrorCode MeshCreateOrder(const Mesh *mesh, PetscSF *order);
/* The communication that fills n slots from the owned nodes with these places. */
PetscErrorCode MeshCreateHaloByPlace(const Mesh *mesh, PetscInt n, const PetscInt places[], PetscSF *halo);
/* Makes an image of each owned node whose master, given by its place, is another. */
PetscErrorCode MeshLinkImages(Mesh *mesh, const PetscInt master[]);

/* These move `width` integers for each listed cell, shape by shape and with masked ones. They give new arrays, for FreeHuge(). */
PetscErrorCode MeshCellsToRoot(const Mesh *mesh, PetscInt width, const PetscInt own[], PetscInt *whole[]);
PetscErrorCode MeshCellsFromRoot(const Mesh *mesh, PetscInt width, const PetscInt whole[], PetscInt *own[]);
