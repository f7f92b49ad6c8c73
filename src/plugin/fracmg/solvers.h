/* Creates the PCMG for a hierarchy, with its default solvers, and reads their options. */
#pragma once
#include "plugin/coarsen/hierarchy.h"

/* The PCMG takes pc's prefix and options. `singular` says that pc's matrix has a null space. */
PetscErrorCode SolversCreate(PC pc, const Hierarchy *hierarchy, PetscBool point, PetscBool singular, PC *mg);
/* Gives it those that the hierarchy has by now. */
PetscErrorCode SolversSetInterpolations(PC mg, const Hierarchy *hierarchy);
/* Reads -pc_mg_*, -mg_levels_* and -mg_coarse_*. */
PetscErrorCode SolversSetFromOptions(PC mg, const Hierarchy *hierarchy, PetscBool singular);
/* Sets `failed` if a smoother is PCSOR and would meet a zero diagonal, which it makes an error on that rank alone. */
PetscErrorCode SmootherCheckDiagonal(KSP ksp, PetscBool *failed);
/* Lists PCMG's options for -help, before pc has a PCMG. */
PetscErrorCode SolversShowOptions(PC pc, PetscInt levels, OptionItems PetscOptionsObject);

/* coarse.c */
/* Chooses the defaults. */
PetscErrorCode CoarseSolverConfigure(KSP ksp, const Hierarchy *hierarchy, PetscBool singular);
/* A copy of the level's matrix that can be factored. */
PetscErrorCode CoarseSolverMatrix(const Hierarchy *hierarchy, PetscBool singular, Mat *copy);
/* Sets up the solvers inside ksp, which exist only once it is set up itself. Sets `failed` if one fails on this rank. */
PetscErrorCode CoarseSolverFinish(KSP ksp, const Hierarchy *hierarchy, PetscBool first, PetscBool *failed);
