/* The fused cycle of an extension, run in its axis's modes for KSPTRACECG. */
#pragma once
#include "mat/modal/modal.h"
#include "plugin/coarsen/hierarchy.h"

typedef struct {
  Modal      *modal;     /* made on first use */
  const char *whyDouble; /* NULL if it is in float */
  PetscBool   stalled;   /* CG has stalled in float on these values */
} InModes;

/* Gives NULL if the hierarchy can run in modes, and otherwise says why not. */
PetscErrorCode InModesFindObstacle(const Hierarchy *hierarchy, const char *obstacle[]);
/* Readies inModes->modal for the hierarchy's present values, with the PCMG's coarsest solver. */
PetscErrorCode InModesPrepare(InModes *inModes, const Hierarchy *hierarchy, PC mg, PetscInt sweeps, PCFracMGPrecision precision);
PetscErrorCode InModesView(const InModes *inModes, PetscViewer viewer);
