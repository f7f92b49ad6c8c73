/* The solver of the coarsest level. */
#pragma once
#include "plugin/coarsen/hierarchy.h"

/* Chooses the defaults. */
PetscErrorCode CoarseSolverConfigure(KSP ksp, const Hierarchy *hierarchy, PetscBool singular);
/* A copy of the level's matrix that can be factored. */
PetscErrorCode CoarseSolverMatrix(const Hierarchy *hierarchy, PetscBool singular, Mat *copy);
/* Sets up the solvers inside ksp, which exist only once it is set up itself. Sets `failed` if one fails on this rank. */
PetscErrorCode CoarseSolverFinish(KSP ksp, const Hierarchy *hierarchy, PetscBool first, PetscBool *failed);
