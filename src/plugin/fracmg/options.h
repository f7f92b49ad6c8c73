/* The options of PCFRACMG, in the options database and in a viewer. */
#pragma once
#include "plugin/coarsen/hierarchy.h"

PetscErrorCode HierarchyOptionsSetFromOptions(PC pc, HierarchyOptions *options, OptionItems PetscOptionsObject);
/* Refuses any but PCGAMG, and PCHYPRE if PETSc has it. */
PetscErrorCode HierarchyOptionsSetAMG(PC pc, HierarchyOptions *options, PCType type);
PCType         HierarchyOptionsGetAMG(const HierarchyOptions *options);
/* Reads -pc_mg_levels alone, which -help lists among PCMG's options. */
PetscErrorCode HierarchyOptionsReadLevels(PC pc, HierarchyOptions *options);
PetscErrorCode HierarchyOptionsView(const HierarchyOptions *options, PetscViewer viewer);
/* Whether both give the same hierarchy. */
PetscBool HierarchyOptionsEqual(const HierarchyOptions *a, const HierarchyOptions *b);
