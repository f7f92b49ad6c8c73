/* A finer DMPlex for the same Ω, with the same groups and periodic links. */
#pragma once
#include "analysis/adapt/indicators.h"

/* Halves every edge. */
PetscErrorCode RemeshUniformly(const Mesh *mesh, DM *dm);

/* Whether the cells, whose shapes have a bit each, can be refined locally. */
PetscBool ShapesCanBeBisected(PetscInt present);
/* Bisects the cells that hold most of the error. The DM is NULL if rounding leaves no room for that. */
PetscErrorCode RemeshLocally(const Indicators *indicators, DM *dm);
