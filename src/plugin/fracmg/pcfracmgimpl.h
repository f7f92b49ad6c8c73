/* The data of PCFRACMG, and what its files share. Levels are numbered as in PCMG, from 0 for the coarsest. */
#pragma once
#include "core/sys/internals.h"
#include "core/sys/pc.h"
#include "plugin/assembled/assembled.h"
#include "plugin/fracmg/pcfracmg.h"

/* The PCMG that holds a hierarchy's solvers, and what is kept for it. */
typedef struct {
  PC          owner, mg;
  Hierarchy  *hierarchy;
  PetscBool   singular;            /* the owner's matrix has a null space */
  PetscBool   deferred;            /* the smoothers are not set up: their work vectors are large, and native sweeps need none */
  Mat         entries[MAX_LEVELS]; /* AIJ copies of the levels, for solvers that need them */
  Mat         userAmat, amat;      /* under -pc_use_amat: the owner's, and the same in the numbering of the lines */
  Modal      *modal;               /* the levels in modes, made on first use */
  const char *whyDouble;           /* NULL if those are in float */
  PetscBool   stalled;             /* CG has stalled in float on these values */
} Cycle;

/* options.c */
PetscErrorCode HierarchyOptionsSetFromOptions(PC pc, HierarchyOptions *options, OptionItems PetscOptionsObject);
/* Refuses any but PCGAMG, and PCHYPRE if PETSc has it. */
PetscErrorCode HierarchyOptionsSetAMG(PC pc, HierarchyOptions *options, PCType type);
PCType         HierarchyOptionsGetAMG(const HierarchyOptions *options);
/* Reads -pc_mg_levels alone, which -help lists among PCMG's options. */
PetscErrorCode HierarchyOptionsReadLevels(PC pc, HierarchyOptions *options);
PetscErrorCode HierarchyOptionsView(const HierarchyOptions *options, PetscViewer viewer);
/* Whether both give the same hierarchy. */
PetscBool HierarchyOptionsEqual(const HierarchyOptions *a, const HierarchyOptions *b);

/* coarse.c */
/* Chooses the defaults. */
PetscErrorCode CoarseSolverConfigure(KSP ksp, const Cycle *cycle);
/* A copy of the level's matrix that can be factored. */
PetscErrorCode CoarseSolverCreateMatrix(const Cycle *cycle, Mat *copy);
/* Sets up the solvers inside ksp, which exist only once it is set up itself. Sets `failed` if one fails on this rank. */
PetscErrorCode CoarseSolverSetUpInner(KSP ksp, const Hierarchy *hierarchy, PetscBool first, PetscBool *failed);

/* solvers.c */
/* Creates the PCMG with pc's prefix and options. */
PetscErrorCode CycleCreate(PC pc, Hierarchy *hierarchy, PetscBool point, Cycle *cycle);
/* Sets those that the hierarchy has assembled so far. */
PetscErrorCode SolversSetInterpolations(PC mg, const Hierarchy *hierarchy);
/* Reads -pc_mg_*, -mg_levels_* and -mg_coarse_*. */
PetscErrorCode SolversSetFromOptions(const Cycle *cycle);
/* Lists PCMG's options for -help, before pc has a PCMG. */
PetscErrorCode SolversShowOptions(PC pc, PetscInt levels, OptionItems PetscOptionsObject);
/* Sets `failed` if a smoother is PCSOR and would meet a zero diagonal, which it makes an error on that rank alone. */
PetscErrorCode SmootherCheckDiagonal(KSP ksp, PetscBool *failed);

/* operators.c */
/* Gives all solvers the hierarchy's `newValues`, or else only changed ones the matrices that they need. It may refuse a change. */
PetscErrorCode CycleSetMatrices(Cycle *cycle, PetscBool newValues);
/* The owner's Amat, if the finest level is to compute its residuals with it, or else NULL. A single level computes none. */
PetscErrorCode CycleGetUserAmat(const Cycle *cycle, Mat *wanted);

/* fusion.c */
typedef struct {
  PetscBool fused;         /* fused.c may run in place of PCMG */
  char      obstacle[128]; /* if not: the first setting that needs PCMG */
  PetscInt  plainSweeps;   /* n if it is fused, with n of HierarchySweep() down and up on every level; otherwise 0 */
  PetscBool native;        /* those sweeps are the matrices' own, so no smoother has to be set up */
} Fusion;

/* What a smoother does, once it is known to repeat the sweeps of a PCLINE. */
typedef struct {
  PC          pc;
  PCLineSweep sweep;
  PetscInt    count;
} SmootherSweeps;

/* Decides from the present state of an intact PCMG and its smoothers. Not collective. */
PetscErrorCode FusionDecide(PC mg, const Hierarchy *hierarchy, Fusion *fusion);
PetscErrorCode SmootherGetSweeps(KSP ksp, SmootherSweeps *sweeps);

/* fused.c */
/* One fused cycle from x = 0. As with PCApply(), a solver's failure sets mg's failed reason. */
PetscErrorCode FusedApply(PC mg, const Hierarchy *hierarchy, Vec b, Vec x);
/* The same for native sweeps on bands or slices, which find their rows in b and x by their own maps. */
PetscErrorCode FusedApplyNative(PC mg, const Hierarchy *hierarchy, PetscInt sweeps, Vec b, Vec x);
/* Runs the coarsest solver exactly as PCMG does, so it may have any settings. */
PetscErrorCode FusedSolveCoarsest(PC mg, Vec b, Vec x);

/* cycle.c */
/* Takes the hierarchy's current values, and says whether a solver failed on any rank. */
PetscErrorCode CycleSetUp(Cycle *cycle, PetscBool *failed);
/* Sets up what was deferred, before the PCMG itself is run, viewed or handed out. */
PetscErrorCode CycleFinishSetUp(Cycle *cycle);
PetscErrorCode CycleReset(Cycle *cycle);
/* Whether there is a PCMG, and it still has the hierarchy's levels. */
PetscErrorCode CycleIsIntact(const Cycle *cycle, PetscBool *intact);
/* Checks that, and calls CycleSetMatrices(). It does not communicate unless something has changed. */
PetscErrorCode CycleSyncOperators(Cycle *cycle);
/* Sets up the solvers that have changed, which would otherwise happen, and might fail, in the middle of a cycle. */
PetscErrorCode CycleSetUpSolvers(Cycle *cycle);
/* Refuses settings whose transpose PETSc lacks, or gets wrong. */
PetscErrorCode CycleCheckTranspose(const Cycle *cycle);
/* Which cycle the next application will run. */
PetscErrorCode CycleGetFusion(const Cycle *cycle, Fusion *fusion);
/* Runs it on the owner's vectors, after CycleSyncOperators(), and says whether a solver failed on this rank. */
PetscErrorCode CycleApply(Cycle *cycle, PetscBool transpose, Vec b, Vec x, PetscBool *failed);

/* pcfracmg.c */
typedef struct {
  HierarchyOptions options;
  PetscBool        levelsSet; /* by options or a setter; until then, set-up reads -pc_mg_levels as it reads PCMG's other options */
  MatrixSignature  matrix;
  Hierarchy        hierarchy;
  Cycle            cycle;
  char             failure[96]; /* why the last set-up failed, and so left no hierarchy; or empty */
  PetscBool        unsolvable;  /* the present right-hand side is not in the matrix's range */
} PC_FracMG;

/* The composed methods that read and write all the options, for the public getters and setters. */
#define PC_FRACMG_GET_OPTIONS "PCFracMGGetOptions_C"
#define PC_FRACMG_SET_OPTIONS "PCFracMGSetOptions_C"

/* NULL for a PC of another type. */
PC_FracMG *MultigridData(PC pc);
/* Takes new options, and resets pc if they need another hierarchy. */
PetscErrorCode PCFracMGSetOptions_FracMG(PC pc, const HierarchyOptions *options);
