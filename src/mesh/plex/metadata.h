/*
  What a DMPlex cannot say of its mesh: the user's order, the groups' names, periodic links, and without faces their groups.
  A DMPlex of ours carries one. For any other it is made from the labels "Cell Sets" and "Face Sets".
*/
#pragma once
#include "mesh/plex/celllist.h"
#include <petscdmplex.h>

typedef struct {
  PetscInt place; /* in the user's order */
  union {
    PetscInt master; /* of a vertex: the place of the one that periodicity joins it to, which may be its own */
    PetscInt region; /* of a cell */
  };
  PetscInt faceRegion[MAX_FACES];
} PointRecord;

/* A node of the user's that no cell has. A DMPlex would lose it. */
typedef struct {
  PetscInt  place;
  PetscReal x[3];
} IsolatedNode;

typedef struct {
  PetscInt      references;
  PointRecord  *record; /* for each local point that is a cell or a vertex */
  PetscInt      nisolated;
  IsolatedNode *isolated;    /* on rank 0 */
  Periodicity   periodicity; /* on rank 0, by the nodes' places; all ranks have its periods */
  Regions       regions;
  PetscReal     offset[3]; /* the constant coordinates beyond the DM's own */
  PetscBool     ordered;   /* whether there are places; otherwise the user's order is the DM's */
  PetscBool     periodic;  /* whether there are masters */
  char          notes[NOTES_SIZE];
  size_t        checksum; /* of the DM's cones */
} MeshMetadata;

PetscErrorCode MeshMetadataCreate(MeshMetadata **metadata);
PetscErrorCode MeshMetadataDestroy(MeshMetadata **metadata);

/* The DM takes over the reference. */
PetscErrorCode MeshMetadataAttach(DM dm, MeshMetadata *metadata);
/* The one that the DM carries, or NULL. */
MeshMetadata *MeshMetadataQuery(DM dm);
/* A reference to that one, or else to a new one, which the caller destroys after an error too. Collective. */
PetscErrorCode MeshMetadataGet(DM dm, MeshMetadata **metadata);

/* corners.c: the points of a DMPlex, with or without faces and edges */
extern const DMPolytopeType polytopes[SHAPES];
/* A cell's shape, and its vertices in the shape's order. `known` is false for any other kind of cell. */
PetscErrorCode PlexCellCorners(DM dm, PetscInt cell, Shape *shape, PetscInt corners[MAX_CORNERS], PetscBool *known);
/* Counts the vertices of any point, and lists those that fit. */
PetscErrorCode PlexPointVertices(DM dm, PetscInt point, PetscInt *count, PetscInt corners[MAX_CORNERS]);
/* A new array, for FreeHuge(), of whether another rank owns each point. */
PetscErrorCode PlexMarkGhosts(DM dm, char *ghost[]);
