/* PCFRACMG: multigrid that smooths along lines and coarsens across them. */
#pragma once
#include "mat/modal/modal.h"

PetscErrorCode PCCreate_FracMG(PC pc);

/* The methods that read and write all of its HierarchyOptions, for the public getters and setters. */
#define PC_FRACMG_GET_OPTIONS "PCFracMGGetOptions_C"
#define PC_FRACMG_SET_OPTIONS "PCFracMGSetOptions_C"

/*
  Gives n > 0 if pc is a PCFRACMG that is set up, and whose next application is exactly the fused V(n, n) cycle: n forward line
  sweeps down and n backward ones up, on every level but the coarsest. Otherwise gives 0. It sends no message.
*/
PetscErrorCode MultigridGetPlainSweeps(PC pc, PetscInt *sweeps);

/*
  Gives NULL if pc is a PCFRACMG that is set up, and whose cycle can now run in modes; otherwise says why not. It sends no
  message.
*/
PetscErrorCode MultigridFindObstacleToModes(PC pc, const char *obstacle[]);
/* That cycle, which lasts until pc changes. Once CG has `stalled`, it is in double. */
PetscErrorCode MultigridGetModal(PC pc, PetscBool stalled, Modal **modal, PetscBool *floats);

/* Whether pc is a PCFRACMG on an extension that would heed FALLBACK_FACTORS, and whether it has. */
PetscErrorCode MultigridMayFactor(PC pc, PetscBool *may, PetscBool *has);

/* Makes pc coarsen a pencil as `leader` would, so that the two share its levels. The leader must outlive pc. */
PetscErrorCode MultigridFollow(PC pc, PC leader);
