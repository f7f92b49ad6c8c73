/*
  The rows of a form on listed cells. A row is gathered from the cells around its node, so it is written once and never searched.
  A node between ranks has a part of its row on each of them, and so has each periodic image.
*/
#pragma once
#include "fem/assembly/form.h"

typedef struct Stars Stars;

/* Evaluates the coefficients, and raises on all ranks any fault in them. */
PetscErrorCode StarsCreate(const Mesh *mesh, const Form *form, Stars **stars, CoefficientRanges *seen);
/* This rank's part of any local node's row. */
const NodeRow *StarsRow(Stars *stars, PetscInt node);
PetscErrorCode StarsDestroy(Stars **stars);

/* A bound on the entries in all local rows. */
PetscInt64 StarsMaxEntries(const Mesh *mesh, const Form *form);

/* The nodes whose rows are parts of another's: the images, and then the ghosts. */
static inline PetscInt CountContributors(const Mesh *mesh)
{
  return mesh->nimages + mesh->nnodes - mesh->nowned;
}

static inline PetscInt Contributor(const Mesh *mesh, PetscInt i)
{
  return i < mesh->nimages ? mesh->image[i] : mesh->nowned + i - mesh->nimages;
}

/* A new array of their global rows, for FreeHuge(). */
PetscErrorCode ListTargets(const Mesh *mesh, const PetscInt unknown[], PetscInt *targets[]);
