/* Whether a system with empty rows or floating parts has a solution. The pinned matrix always has one, and would hide that. */
#pragma once
#include "plugin/repair/repairs.h"

/*
  For PCPreSolve(). It is `unsolvable` if b alone keeps the residual above the KSP's tolerance. If the KSP wants an error then,
  this raises one that names the rows. Collective.
*/
PetscErrorCode RepairsCheckSolvable(const Repairs *repairs, KSP ksp, Vec b, PetscBool *unsolvable);
