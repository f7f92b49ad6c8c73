/* Boundary conditions, and the faces of listed cells that they apply to. */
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

/* Gives each of a DMPlex's cells, whose Sides have their regions, its conditions. It clears the bound unless all are Dirichlet. */
PetscErrorCode MeshChooseConditions(Mesh *mesh, const Conditions *conditions, Sides sides[]);
/* Marks the nodes of Dirichlet faces, as far as this rank sees them. */
PetscErrorCode MeshMarkDirichlet(Mesh *mesh, const Sides sides[]);
/* Moves the cells outside the mask to the ends of their blocks, and lists the Neumann and Robin faces of the others. */
PetscErrorCode MeshKeepCellsInside(Mesh *mesh, const Sides sides[]);
