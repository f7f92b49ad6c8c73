/* The PCMG that runs on a hierarchy. */
#pragma once
#include "mg/hierarchy.h"

/* One level as the solvers see it. */
typedef struct {
  Mat      A; /* the level's matrix, or a copy that its solver can use */
  KSP      down, up;
  PetscInt sweeps[2];
  Vec      b, x, r;
} Stage;

typedef struct {
  const Hierarchy *hierarchy;
  PC               mg;
  Stage            stage[MOST_LEVELS];
  PetscBool        singular;
  PetscBool        plain; /* a V-cycle of line Gauss-Seidel sweeps, which CycleApply() can run without PCMG's work vectors */
} Cycle;

/* Creates the PCMG with pc's prefix and options. */
PetscErrorCode CycleCreate(PC pc, const Hierarchy *hierarchy, PetscBool point, Cycle *cycle);
/* Takes the hierarchy's current values, and says whether a solver failed on any rank. */
PetscErrorCode CycleSetUp(Cycle *cycle, PetscBool *failed);
PetscErrorCode CycleReset(Cycle *cycle);
PetscErrorCode CycleApply(const Cycle *cycle, Vec b, Vec x);

/* Lists PCMG's options for -help. */
PetscErrorCode CycleShowOptions(PC pc, OptionItems PetscOptionsObject);
