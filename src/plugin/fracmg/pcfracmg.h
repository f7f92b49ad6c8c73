/* PCFRACMG: multigrid that smooths along lines and coarsens across them. */
#pragma once
#include "mat/modal/modal.h"

PetscErrorCode PCCreate_FracMG(PC pc);

/*
  Gives n > 0 if pc is a PCFRACMG that is set up, and whose next application is exactly the fused V(n, n) cycle: n forward line
  sweeps down and n backward ones up, on every level but the coarsest. Otherwise gives 0. Not collective.
*/
PetscErrorCode MultigridGetPlainSweeps(PC pc, PetscInt *sweeps);

/* Gives NULL if pc is a PCFRACMG that is set up, and whose cycle can run in modes; otherwise says why not. Not collective. */
PetscErrorCode MultigridFindObstacleToModes(PC pc, const char *obstacle[]);
/* The levels for that cycle, which last until pc changes. Once CG has `stalled`, they are in double. */
PetscErrorCode MultigridGetModal(PC pc, PetscBool stalled, Modal **modal, PetscBool *floats);
/* One cycle from the finest level's b to its x. */
PetscErrorCode FusedApplyModal(Modal *modal);

/* Whether pc is a PCFRACMG on an extension that would obey FALLBACK_DIRECT. */
PetscErrorCode MultigridMayFactor(PC pc, PetscBool *may);

/* Makes pc coarsen a pencil as `leader` would, so that the two share its levels. The leader must outlive pc. */
PetscErrorCode MultigridFollow(PC pc, PC leader);
