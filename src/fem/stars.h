/*
  The rows of a form on simplices. A row is gathered from the cells around its node, so it is written once and never searched.
  A node between ranks has a part of its row on each of them.
*/
#pragma once
#include "fem/form.h"

typedef struct Stars Stars;

/* Evaluates the coefficients, and raises on all ranks any fault in them. */
PetscErrorCode StarsCreate(const Mesh *mesh, const Form *form, Stars **stars, CoefficientRanges *seen);
/* This rank's part of any local node's row. */
const NodeRow *StarsRow(Stars *stars, PetscInt node);
PetscErrorCode StarsDestroy(Stars **stars);

/* A bound on the entries in all local rows. */
PetscInt64 SimplicesMostEntries(const Mesh *mesh);
