/* PCFRACMG: multigrid that smooths along lines and coarsens across them. */
#pragma once
#include "support/compat.h"

PetscErrorCode PCCreate_FracMG(PC pc);

/* Makes pc coarsen a base as `leader` would, so that the two share its levels. The leader must outlive pc. */
PetscErrorCode PCFracMGFollow(PC pc, PC leader);
