/* The PCMG that runs on a hierarchy, kept in step with new values and with whatever its user changes in it. */
#pragma once
#include "plugin/fracmg/fused.h"
#include "plugin/fracmg/inmodes.h"
#include "plugin/fracmg/operators.h"

typedef struct {
  Hierarchy *hierarchy;
  PC         mg;
  PetscBool  singular;
  Operators  operators;
  InModes    inModes;
  PetscBool  deferred; /* the smoothers are not set up: their work vectors are large, and fused sweeps need none */
} Cycle;

/* Creates the PCMG with pc's prefix and options. */
PetscErrorCode CycleCreate(PC pc, Hierarchy *hierarchy, PetscBool point, Cycle *cycle);
/* Takes the hierarchy's current values, and says whether a solver failed on any rank. */
PetscErrorCode CycleSetUp(Cycle *cycle, PetscBool *failed);
/* Sets up what was deferred, for whoever is to use or see the PCMG itself. */
PetscErrorCode CycleComplete(Cycle *cycle);
PetscErrorCode CycleReset(Cycle *cycle);

/* Whether there is a PCMG, and its user has left it the hierarchy's levels. */
PetscErrorCode CycleIsIntact(const Cycle *cycle, PetscBool *intact);
/* Gives changed solvers the matrices that they need, or refuses the change. It sends no message if there is none. */
PetscErrorCode CycleFollowChanges(Cycle *cycle);
/* Sets up the solvers that have changed, which would otherwise happen, and might fail, in the middle of a cycle. */
PetscErrorCode CycleSetUpSolvers(Cycle *cycle);
/* Refuses settings whose transpose PETSc lacks, or gets wrong. */
PetscErrorCode CycleCheckTranspose(const Cycle *cycle);

/* Which cycle the next application will run. */
PetscErrorCode CycleDecide(const Cycle *cycle, Fusion *fusion);
/* Runs it on the owner's vectors, after CycleFollowChanges(), and says whether a solver failed on this rank. */
PetscErrorCode CycleApply(Cycle *cycle, PetscBool transpose, Vec b, Vec x, PetscBool *failed);
