/*
  PCFRACMG: Galerkin multigrid with line smoothing and semicoarsening across the lines, for a matrix whose strong couplings lie
  along lines: the extension of a fractional problem, or an assembled anisotropic operator.

  plugin/assembled and plugin/coarsen build the levels, and a PCMG holds their solvers, so every option of PCMG applies. This file
  has the PC's methods. They keep the hierarchy for new values where they can, and report a numerical failure as a failed reason on
  all ranks.
*/
#include "core/sys/events.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include <petsc/private/pcimpl.h>

static PetscErrorCode ResetHierarchy(PC_FracMG *fracmg)
{
  PetscFunctionBegin;
  PetscCall(CycleReset(&fracmg->cycle));
  PetscCall(HierarchyReset(&fracmg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also makes the next use set pc up, whatever its matrix's state. */
static PetscErrorCode PCReset_FracMG(PC pc)
{
  PC_FracMG *fracmg = pc->data;

  PetscFunctionBegin;
  PetscCall(ResetHierarchy(fracmg));
  *fracmg->failure   = 0;
  fracmg->unsolvable = PETSC_FALSE;
  pc->failedreason   = PC_NOERROR;
  pc->setupcalled    = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rebuild(PC pc, PetscBool extension)
{
  PC_FracMG       *fracmg    = pc->data;
  Hierarchy       *hierarchy = &fracmg->hierarchy;
  HierarchyOptions options   = fracmg->options;

  PetscFunctionBegin;
  PetscCall(ResetHierarchy(fracmg));
  if (!fracmg->levelsSet) PetscCall(HierarchyOptionsReadLevels(pc, &options));
  PetscCall(extension ? HierarchyBuildExtension(pc->pmat, &options, hierarchy) : HierarchyBuildAssembled(pc, &options, hierarchy));
  if (hierarchy->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(options.levels <= hierarchy->n || hierarchy->storage == STORAGE_SLICES, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_USER_INPUT, "-pc_mg_levels %" PetscInt_FMT ": this problem has only %" PetscInt_FMT " levels",
             options.levels, hierarchy->n);
  if (extension && options.kind == PC_FRACMG_HIERARCHY_AUTO)
    PetscCall(PetscInfo(pc, "An extension coarsens geometrically only on a whole, near uniform box with smooth diffusion\n"));
  PetscCall(PetscInfo(
    pc, "Built %" PetscInt_FMT " levels, %s, with %c(%" PetscInt_FMT ",%" PetscInt_FMT ") as the default%s\n", hierarchy->n,
    hierarchy->description, hierarchy->level->twice ? 'W' : 'V', hierarchy->sweeps, hierarchy->sweeps,
    hierarchy->sweeps > 1 ? ", because one sweep smooths too little with GAMG, a large potential, thin cells or a 3D box" : ""));
  PetscCall(CycleCreate(pc, hierarchy, options.point, &fracmg->cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the levels the matrix's new values, or rebuilds them if their interpolations do not suit it. */
static PetscErrorCode UpdateHierarchy(PC pc)
{
  PC_FracMG     *fracmg = pc->data;
  const char    *reason = NULL;
  ExtensionParts parts;
  PetscBool      changed, intact, singular, stale;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(pc->pmat, &parts));
  PetscCall(NeedsRebuild(pc, &fracmg->matrix, &changed));
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(CycleIsIntact(&fracmg->cycle, &intact));
  if (!intact) reason = "there is none";
  else if (changed) reason = "the matrix or its pattern is new, or a solve has diverged";
  else if (singular != fracmg->cycle.singular) reason = "a null space was added or removed";
  else {
    PetscCall(parts.pencil ? HierarchyUpdateExtension(&fracmg->hierarchy, &stale)
                           : HierarchyUpdateAssembled(pc, &fracmg->hierarchy, &stale));
    if (stale) reason = "the values differ too much from those that it was built for";
  }
  if (!reason) PetscFunctionReturn(PetscInfo(pc, "Keeping the hierarchy for the new values\n"));
  PetscCall(PetscInfo(pc, "Building a hierarchy, because %s\n", reason));
  PetscCall(Rebuild(pc, (PetscBool)(parts.pencil != NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  PC_FracMG     *fracmg = pc->data;
  PetscBool      failed = PETSC_FALSE;
  const char    *failure;
  PetscErrorCode status;

  PetscFunctionBegin;
  *fracmg->failure = 0;
  PetscCall(PetscLogEventBegin(events.hierarchy, pc, 0, 0, 0));
  status = UpdateHierarchy(pc);
  PetscCall(PetscLogEventEnd(events.hierarchy, pc, 0, 0, 0));
  PetscCall(status);
  failure = fracmg->hierarchy.failure;
  if (!failure) PetscCall(CycleSetUp(&fracmg->cycle, &failed));
  if (failed) failure = "A line or the coarsest level is singular or indefinite";
  if (!failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(fracmg->failure, failure, sizeof(fracmg->failure)));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT, "%s", fracmg->failure);
  PetscCall(PetscInfo(pc, "%s\n", fracmg->failure));
  PetscCall(ResetHierarchy(fracmg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc has already recorded this matrix's state, so without the reset a second try after an error would skip the set-up. */
static PetscErrorCode PCSetUp_FracMG(PC pc)
{
  const PC_FracMG *fracmg = pc->data;
  PetscErrorCode   status;

  PetscFunctionBegin;
  status = SetUp(pc);
  if (status) PetscCall(PCReset_FracMG(pc));
  PetscCall(status);
  pc->failedreason = *fracmg->failure ? PC_SUBPC_ERROR : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  KSPSolve() calls this before it looks at the failed reason or locks a vector. So this is where a failed set-up is retried, and
  where a changed setting can be refused without harm to the KSP.
*/
static PetscErrorCode PCSetUpOnBlocks_FracMG(PC pc)
{
  PC_FracMG *fracmg = pc->data;
  Fusion     fusion;

  PetscFunctionBegin;
  pc->presolvedone = 0; /* a solve that ended in an error has left it raised */
  if (*fracmg->failure) pc->setupcalled = PETSC_FALSE;
  PetscCall(PCSetUp(pc)); /* KSPSolve() leaves values that changed in place until the first application */
  if (*fracmg->failure) PetscFunctionReturn(PETSC_SUCCESS);
  pc->failedreason = PC_NOERROR;
  PetscCall(CycleSyncOperators(&fracmg->cycle));
  PetscCall(CycleSetUpSolvers(&fracmg->cycle));
  PetscCall(CycleGetFusion(&fracmg->cycle, &fusion));
  if (!fusion.fused) PetscCall(PetscInfo(pc, "PCMG runs the cycle, because %s\n", fusion.obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_FracMG(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_FracMG *fracmg = pc->data;

  PetscFunctionBegin;
  ClearStaleFailure(ksp);
  PetscCall(CallUserPreSolve(pc, ksp));
  PetscCall(RepairsCheckSolvable(&fracmg->hierarchy.repairs, ksp, b, &fracmg->unsolvable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interpolations made for values on which a solve diverged are not kept for the next values. An extension's depend on none. */
static PetscErrorCode PCPostSolve_FracMG(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_FracMG *fracmg = pc->data;
  PetscBool  diverged;

  PetscFunctionBegin;
  fracmg->unsolvable = PETSC_FALSE;
  PetscCall(HasDiverged(ksp, &diverged));
  if (diverged && fracmg->hierarchy.lines) fracmg->matrix = (MatrixSignature){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec b, Vec x)
{
  PC_FracMG     *fracmg = pc->data;
  PetscBool      failed;
  PetscErrorCode status;

  PetscFunctionBegin;
  pc->failedreason = *fracmg->failure || fracmg->unsolvable ? PC_SUBPC_ERROR : PC_NOERROR;
  if (pc->failedreason) PetscFunctionReturn(VecFlagFailure(x));
  PetscCall(CycleSyncOperators(&fracmg->cycle));
  if (transpose) PetscCall(CycleCheckTranspose(&fracmg->cycle));
  status = CycleApply(&fracmg->cycle, transpose, b, x, &failed);
  if (status) PetscCall(PCReset_FracMG(pc)); /* an error in mid-cycle leaves vectors locked, and solvers half way */
  PetscCall(status);
  if (failed) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_FracMG(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode PCApplyTranspose_FracMG(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode PCFracMGGetOptions_FracMG(PC pc, HierarchyOptions *options)
{
  PetscFunctionBegin;
  *options = ((PC_FracMG *)pc->data)->options;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGSetOptions_FracMG(PC pc, const HierarchyOptions *options)
{
  PC_FracMG *fracmg = pc->data;

  PetscFunctionBegin;
  if (!HierarchyOptionsEqual(&fracmg->options, options)) PetscCall(PCReset_FracMG(pc));
  /* An extension takes its precision at each solve. */
  if (fracmg->hierarchy.lines && options->precision != fracmg->options.precision) PetscCall(PCReset_FracMG(pc));
  PetscCall(LineRequestKeep(options->request, &fracmg->options.request));
  if (options->levels) fracmg->levelsSet = PETSC_TRUE;
  fracmg->options = *options;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_FracMG(PC pc, OptionItems PetscOptionsObject)
{
  PC_FracMG       *fracmg  = pc->data;
  HierarchyOptions options = fracmg->options;
  PetscBool        intact;

  PetscFunctionBegin;
  PetscCall(HierarchyOptionsSetFromOptions(pc, &options, PetscOptionsObject));
  PetscCall(PCFracMGSetOptions_FracMG(pc, &options));
  PetscCall(CycleIsIntact(&fracmg->cycle, &intact));
  if (intact) PetscCall(SolversSetFromOptions(&fracmg->cycle));
  else if (PetscOptionsObject->printhelp) PetscCall(SolversShowOptions(pc, options.levels, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_FracMG(PC pc, PetscViewer viewer)
{
  PC_FracMG *fracmg = pc->data;
  PetscBool  ascii;
  Fusion     fusion;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyOptionsView(&fracmg->options, viewer));
  if (*fracmg->failure) PetscCall(PetscViewerASCIIPrintf(viewer, "  set-up failed: %s\n", fracmg->failure));
  if (!fracmg->cycle.mg) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyView(&fracmg->hierarchy, viewer));
  PetscCall(CycleGetFusion(&fracmg->cycle, &fusion));
  if (fusion.fused)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  cycle: fused, because the solvers below make a plain cycle of line sweeps\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  cycle: run by PCMG, because %s\n", fusion.obstacle));
  if (fracmg->cycle.modal && fracmg->cycle.whyDouble)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: double, because %s\n", fracmg->cycle.whyDouble));
  else if (fracmg->cycle.modal) PetscCall(PetscViewerASCIIPrintf(viewer, "  precision under tracecg: float\n"));
  PetscCall(CycleFinishSetUp(&fracmg->cycle));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PCView(fracmg->cycle.mg, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_FracMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_FracMG(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_FRACMG_GET_OPTIONS, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_FRACMG_SET_OPTIONS, NULL));
  PetscCall(ISDestroy(&((PC_FracMG *)pc->data)->options.request.labels));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetMG(PC pc, PC *mg)
{
  PC_FracMG *fracmg;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  fracmg = MultigridData(pc);
  PetscCheck(fracmg && fracmg->cycle.mg, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "The PC must be a PCFRACMG that has been set up, without failure, since its options last changed");
  PetscCall(CycleFinishSetUp(&fracmg->cycle));
  *mg = fracmg->cycle.mg;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PC_FracMG *MultigridData(PC pc)
{
  return pc->ops->setup == PCSetUp_FracMG ? pc->data : NULL;
}

PetscErrorCode PCCreate_FracMG(PC pc)
{
  PC_FracMG *fracmg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&fracmg));
  fracmg->options.owner   = pc;
  pc->data                = fracmg;
  pc->ops->setup          = PCSetUp_FracMG;
  pc->ops->setuponblocks  = PCSetUpOnBlocks_FracMG;
  pc->ops->presolve       = PCPreSolve_FracMG;
  pc->ops->postsolve      = PCPostSolve_FracMG;
  pc->ops->apply          = PCApply_FracMG;
  pc->ops->applytranspose = PCApplyTranspose_FracMG;
  pc->ops->setfromoptions = PCSetFromOptions_FracMG;
  pc->ops->view           = PCView_FracMG;
  pc->ops->reset          = PCReset_FracMG;
  pc->ops->destroy        = PCDestroy_FracMG;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_FRACMG_GET_OPTIONS, PCFracMGGetOptions_FracMG));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_FRACMG_SET_OPTIONS, PCFracMGSetOptions_FracMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
