/* What the files of PCFRACMG share. */
#pragma once
#include "core/sys/pc.h"
#include "plugin/fracmg/cycle.h"
#include "plugin/fracmg/pcfracmg.h"

typedef struct {
  HierarchyOptions options;
  PetscBool        levelsSettled; /* by options or a setter; until then, set-up reads -pc_mg_levels as it reads PCMG's others */
  MatrixMark       matrix;
  Hierarchy        hierarchy;
  Cycle            cycle;
  char             failure[96]; /* why the last set-up failed, and so left no hierarchy; or empty */
  PetscBool        unsolvable;  /* the present solve's system */
} PC_FracMG;

/* NULL for a PC of another type. */
PC_FracMG *MultigridData(PC pc);
/* Takes new options, and resets pc if they need another hierarchy. */
PetscErrorCode PCFracMGSetOptions_FracMG(PC pc, const HierarchyOptions *options);
