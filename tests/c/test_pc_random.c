/* After any sequence of calls, a solver gives what a new one gives. */
#include "stencil.h"

/* A solver with a history, and the settings that it should have ended up with. */
typedef struct {
  System     s;
  KSP        ksp;
  PC         pc;
  PetscBool  multigrid;
  KSPType    type;
  PCLineAxis axis;
  PetscInt   size, variant; /* the variant is PCLINE's sweep, or PCFRACMG's hierarchy and coarsening */
  PetscBool  adapted;       /* it may have lines and levels made for other values, or a changed PCMG */
  uint64_t   random;
} Subject;

enum {
  NX    = 13,
  NY    = 11,
  STEPS = 60
};

/* The same on every rank. */
static PetscInt Draw(Subject *t, PetscInt n)
{
  t->random = t->random * 6364136223846793005U + 1442695040888963407U;
  return (PetscInt)((t->random >> 33) % (uint64_t)n);
}

static PetscErrorCode Configure(const Subject *t, KSP ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetType(ksp, t->type));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, t->multigrid ? PCFRACMG : PCLINE));
  PetscCall(PCLineSetSweep(pc, (PCLineSweep)t->variant));
  PetscCall(PCLineSetAxis(pc, t->axis));
  PetscCall(PCLineSetSize(pc, t->size));
  PetscCall(PCFracMGSetHierarchy(pc, t->variant % 2 ? PC_FRACMG_HIERARCHY_ALGEBRAIC : PC_FRACMG_HIERARCHY_AUTO));
  PetscCall(PCFracMGSetCoarsening(pc, t->variant / 2 == 1 ? PC_FRACMG_COARSEN_FULL : PC_FRACMG_COARSEN_SEMI));
  PetscCall(PCFracMGSetLineAxis(pc, t->axis));
  PetscCall(PCFracMGSetLineSize(pc, t->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValues(Subject *t)
{
  PetscFunctionBeginUser;
  t->s.stencil.diffusion[1] = PetscPowRealInt(3, Draw(t, 5) - 2);
  t->s.stencil.wind         = (PetscReal)Draw(t, 3);
  t->adapted                = PETSC_TRUE;
  PetscCall(StencilAssemble(&t->s.stencil, t->s.da, t->s.A));
  if (Draw(t, 2)) PetscCall(KSPSetOperators(t->ksp, t->s.A, t->s.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Couples a node to a diagonal neighbour, which the star stencil lacks. */
static PetscErrorCode NewPattern(Subject *t)
{
  const PetscInt i = Draw(t, NX - 1), j = Draw(t, NY - 1);
  PetscInt       nodes[2] = {j * NX + i, (j + 1) * NX + i + 1};
  AO             ordering;

  PetscFunctionBeginUser;
  t->adapted = PETSC_TRUE;
  PetscCall(DMDAGetAO(t->s.da, &ordering));
  PetscCall(AOApplicationToPetsc(ordering, 2, nodes));
  PetscCall(SetEntry(t->s.A, nodes[0], nodes[1], -1e-3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByNaN(Subject *t)
{
  const PetscInt     row = Draw(t, NX * NY), inMatrix = Draw(t, 2);
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  if (inMatrix) PetscCall(SetEntry(t->s.A, row, row, NAN));
  PetscCall(SolveConstant(t->ksp, inMatrix ? 1 : NAN, &reason));
  Expect(reason < 0, "a NaN gave %s", KSPConvergedReasons[reason]);
  if (!inMatrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StencilAssemble(&t->s.stencil, t->s.da, t->s.A));
  t->adapted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailByShell(Subject *t)
{
  KSPConvergedReason reason;
  Mat                shell;

  PetscFunctionBeginUser;
  PetscCall(KSPSetUp(t->ksp)); /* GMRES leaks if its first set-up ends in an error, with any PC */
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, &t->s.A, &shell));
  PetscCall(KSPSetOperators(t->ksp, shell, shell));
  ExpectError(SolveConstant(t->ksp, 1, &reason), "entries cannot be read");
  PetscCall(KSPSetOperators(t->ksp, t->s.A, t->s.A));
  PetscCall(MatDestroy(&shell));
  t->adapted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallSetters(Subject *t)
{
  const KSPType types[] = {KSPGMRES, KSPFGMRES, KSPBCGS, KSPGCR};

  PetscFunctionBeginUser;
  t->type    = types[Draw(t, 4)];
  t->variant = Draw(t, PC_LINE_SWEEP_DILU + 1);
  t->axis    = (PCLineAxis)Draw(t, 3);
  t->size    = t->axis ? 0 : NX * Draw(t, 2);
  if (!Draw(t, 4)) t->multigrid = (PetscBool)!t->multigrid;
  PetscCall(Configure(t, t->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(Subject *t)
{
  const int   sweeps = 1 + (int)Draw(t, 2);
  const char *cycle  = Draw(t, 2) ? "v" : "w";
  const char *scale  = Draw(t, 2) ? "1" : "0.9";
  char        options[128];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof(options),
                          "-mg_levels_ksp_max_it %d -pc_mg_cycle_type %s -mg_levels_ksp_richardson_scale %s", sweeps, cycle,
                          scale));
  PetscCall(UseOptions(options));
  PetscCall(KSPSetFromOptions(t->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(Subject *t)
{
  PetscFunctionBeginUser;
  PetscCall(KSPReset(t->ksp));
  PetscCall(KSPSetOperators(t->ksp, t->s.A, t->s.A));
  t->adapted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeSmoother(Subject *t)
{
  const PCType types[] = {PCSOR, PCBJACOBI, PCLINE};
  PetscInt     levels, l;
  KSP          smoother;
  PC           mg, pc;

  PetscFunctionBeginUser;
  if (!t->multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetUp(t->pc));
  PetscCall(PCFracMGGetMG(t->pc, &mg));
  PetscCall(PCMGGetLevels(mg, &levels));
  if (levels == 1) PetscFunctionReturn(PETSC_SUCCESS);
  l = 1 + Draw(t, levels - 1);
  PetscCall(Draw(t, 2) ? PCMGGetSmootherDown(mg, l, &smoother) : PCMGGetSmootherUp(mg, l, &smoother));
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetType(pc, types[Draw(t, 3)]));
  t->adapted = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution is always the true one. Unless it has adapted to its past, the PC itself equals a new one. */
static PetscErrorCode CompareWithNew(Subject *t)
{
  KSP fresh;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(ExpectSolves("the used solver", t->ksp, 200));
  if (t->adapted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateSolver(t->s.A, NULL, &fresh));
  PetscCall(Configure(t, fresh));
  PetscCall(KSPGetPC(fresh, &pc));
  PetscCall(ExpectSameAction("the used PC", t->pc, pc, 1e-10));
  PetscCall(KSPDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSequence(PetscBool multigrid)
{
  PetscErrorCode (*const calls[])(Subject *) = {NewValues,   NewPattern,  FailByNaN, FailByShell,
                                                CallSetters, ReadOptions, Reset,     ChangeSmoother};
  Subject     t                              = {.multigrid = multigrid, .type = KSPGMRES};
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  t.random = 2 * (uint64_t)ranks + multigrid; /* the seed */
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(NX, NY, 1), &t.s));
  PetscCall(CreateSolver(t.s.A, NULL, &t.ksp));
  PetscCall(KSPSetTolerances(t.ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPGetPC(t.ksp, &t.pc));
  PetscCall(Configure(&t, t.ksp));
  for (PetscInt step = 0; step < STEPS; step++) {
    PetscCall(calls[Draw(&t, PETSC_STATIC_ARRAY_LENGTH(calls))](&t));
    if (Draw(&t, 2)) PetscCall(CompareWithNew(&t));
  }
  PetscCall(KSPDestroy(&t.ksp));
  PetscCall(SystemDestroy(&t.s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SequenceFromFracMG(void)
{
  return RunSequence(PETSC_TRUE);
}

static PetscErrorCode SequenceFromLine(void)
{
  return RunSequence(PETSC_FALSE);
}

PROPERTIES(PROPERTY(SequenceFromFracMG), PROPERTY(SequenceFromLine))
