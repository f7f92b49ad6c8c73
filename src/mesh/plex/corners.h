/* The points of a DMPlex, with or without faces and edges. */
#pragma once
#include "mesh/element/shape.h"
#include <petscdmplex.h>

extern const DMPolytopeType polytopes[SHAPES];

/* A cell's shape, and its vertices in the shape's order. `known` is false for any other kind of cell. */
PetscErrorCode PlexCellCorners(DM dm, PetscInt cell, Shape *shape, PetscInt corners[MAX_CORNERS], PetscBool *known);
/* Counts the vertices of any point, and lists those that fit. */
PetscErrorCode PlexPointVertices(DM dm, PetscInt point, PetscInt *count, PetscInt corners[MAX_CORNERS]);
/* A new array, for FreeHuge(), of whether another rank owns each point. */
PetscErrorCode PlexMarkGhosts(DM dm, char *ghost[]);
