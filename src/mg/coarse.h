/* The solver of the coarsest level. */
#pragma once
#include "mg/hierarchy.h"

/* Chooses the defaults. */
PetscErrorCode CoarseSolverConfigure(KSP ksp, const Hierarchy *hierarchy, PetscBool singular);
/* A new reference to the level's matrix, or a copy that the solver can factor. */
PetscErrorCode CoarseSolverMatrix(KSP ksp, const Level *level, PetscBool singular, Mat *A);
/* Sets up the solvers inside ksp, which exist only once it is set up itself. Sets `failed` if one fails on this rank. */
PetscErrorCode CoarseSolverFinish(KSP ksp, const Hierarchy *hierarchy, PetscBool first, PetscBool *failed);
