/* A form on linear simplices that fill their space. Their matrices are cheap, so only the coefficients are kept. */
#pragma once
#include "core/sparse/schedule.h"
#include "fem/assembly/batch.h"
#include "fem/assembly/form.h"

/* It starts with only the first four. */
typedef struct {
  const Mesh   *mesh;
  const Form   *form;
  const Cells  *cells;
  const Groups *uses;          /* each node's places in cells->node */
  PetscReal    *diffusion;     /* its mean on each cell; NULL if it is 1 or absent */
  PetscReal    *reaction;      /* at their points; NULL if there is none */
  PetscReal     mass[4][4][4]; /* what point q adds to entry (a, b) is mass[a][b][q] */
} Simplices;

/* The coefficients are given at the batch's points, or are NULL. */
PetscErrorCode SimplicesKeep(Simplices *simplices, const CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[]);
void           SimplicesReset(Simplices *simplices);

/* Adds the cells around a node to its row, whose first entry is the node's own. The places are NodeRowEntry()'s. */
void SimplicesGather(const Simplices *simplices, PetscInt node, NodeRow *row, PetscInt place[]);
