#include "mg/pcfracmg.h"
#include "mg/cycle.h"
#include "support/events.h"
#include "support/pc.h"
#include <fracmg.h>
#include <petsc/private/pcimpl.h>

typedef struct {
  HierarchyOptions options;
  MatrixMark       matrix;
  Hierarchy        hierarchy;
  Cycle            cycle;
} PC_FracMG;

static PetscErrorCode PCReset_FracMG(PC pc)
{
  PC_FracMG *fracmg = pc->data;

  PetscFunctionBegin;
  PetscCall(CycleReset(&fracmg->cycle));
  PetscCall(HierarchyReset(&fracmg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rebuild(PC pc, PetscBool extension)
{
  PC_FracMG        *fracmg  = pc->data;
  HierarchyOptions *options = &fracmg->options;
  PetscBool         given;

  PetscFunctionBegin;
  PetscCall(PCReset_FracMG(pc));
  options->levels = 0;
  PetscCall(PetscOptionsGetInt(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_mg_levels", &options->levels, &given));
  PetscCheck(!given || options->levels > 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "-pc_mg_levels must be at least 1");
  PetscCall(extension ? HierarchyBuildExtension(pc->pmat, options, &fracmg->hierarchy)
                      : HierarchyBuildAssembled(pc, options, &fracmg->hierarchy));
  PetscCheck(options->levels <= fracmg->hierarchy.n, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "-pc_mg_levels %" PetscInt_FMT ": this problem has only %" PetscInt_FMT " levels", options->levels,
             fracmg->hierarchy.n);
  PetscCall(CycleCreate(pc, &fracmg->hierarchy, options->point, &fracmg->cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_FracMG(PC pc)
{
  PC_FracMG     *fracmg = pc->data;
  ExtensionParts parts;
  PetscBool      rebuild, singular, failed;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(pc->pmat, &parts));
  PetscCall(PCNeedsRebuild(pc, &fracmg->matrix, &rebuild));
  PetscCall(PCHasNullSpace(pc, &singular));
  if (!fracmg->cycle.mg || singular != fracmg->cycle.singular) rebuild = PETSC_TRUE;
  PetscCall(PetscLogEventBegin(events.hierarchy, pc, 0, 0, 0));
  if (!rebuild)
    PetscCall(parts.base ? HierarchyUpdateExtension(&fracmg->hierarchy, &rebuild)
                         : HierarchyUpdateAssembled(pc, &fracmg->hierarchy, &rebuild));
  if (rebuild) PetscCall(Rebuild(pc, (PetscBool)(parts.base != NULL)));
  PetscCall(PetscLogEventEnd(events.hierarchy, pc, 0, 0, 0));
  PetscCall(CycleSetUp(&fracmg->cycle, &failed));
  PetscCheck(!failed || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT,
             "A line or the coarsest level is singular or indefinite");
  pc->failedreason = failed ? PC_SUBPC_ERROR : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const PC_FracMG *fracmg = pc->data;
  Vec              newB, newX;

  PetscFunctionBegin;
  if (pc->failedreason) PetscFunctionReturn(VecFlagFailure(x));
  PetscCall(LinesEnter(fracmg->hierarchy.lines, b, x, &newB, &newX));
  PetscCall(transpose ? PCApplyTranspose(fracmg->cycle.mg, newB, newX) : CycleApply(&fracmg->cycle, newB, newX));
  PetscCall(LinesLeave(fracmg->hierarchy.lines, x));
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

static const char *const kinds[] = {"auto", "geometric", "algebraic"}, *const coarsenings[] = {"semi", "full"},
                         *const smoothers[] = {"line", "point"};

static PetscErrorCode PCSetFromOptions_FracMG(PC pc, OptionItems PetscOptionsObject)
{
  HierarchyOptions *options = &((PC_FracMG *)pc->data)->options;
  PetscInt          kind = options->kind, full = options->full, point = options->point;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Line multigrid options");
  PetscCall(PetscOptionsEList("-pc_fracmg_coarsen", "Coarsen across the lines only, or along them too", "PCFRACMG", coarsenings, 2,
                              coarsenings[full], &full, NULL));
  PetscCall(PetscOptionsEList("-pc_fracmg_smoother", "Gauss-Seidel by lines or by points", "PCFRACMG", smoothers, 2,
                              smoothers[point], &point, NULL));
  PetscCall(PetscOptionsEList("-pc_fracmg_hierarchy", "Where the interpolations come from", "PCFRACMG", kinds, 3, kinds[kind],
                              &kind, NULL));
  PetscCall(LineRequestSetFromOptions(&options->request, "-pc_fracmg_line", PetscOptionsObject));
  PetscOptionsHeadEnd();
  options->kind  = (HierarchyKind)kind;
  options->full  = (PetscBool)full;
  options->point = (PetscBool)point;
  if (PetscOptionsObject->printhelp) PetscCall(CycleShowOptions(pc, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevels(const Hierarchy *hierarchy, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  hierarchy: %s\n", hierarchy->description));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "  lines: %s\n", hierarchy->lines ? hierarchy->lines->description : "the extension's own"));
  for (PetscInt l = 0; l < hierarchy->n; l++) {
    const PetscInt *ranges;
    PetscMPIInt     size, owners = 0;

    PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)hierarchy->level[l].A), &size));
    PetscCall(MatGetOwnershipRanges(hierarchy->level[l].A, &ranges));
    for (PetscMPIInt r = 0; r < size; r++) owners += ranges[r + 1] > ranges[r];
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " unknowns on %d rank%s\n",
                                     hierarchy->n - 1 - l, ranges[size], owners, owners == 1 ? "" : "s"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_FracMG(PC pc, PetscViewer viewer)
{
  const PC_FracMG *fracmg = pc->data;
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  coarsening: %s, smoother: %s\n", coarsenings[fracmg->options.full],
                                   smoothers[fracmg->options.point]));
  if (!fracmg->cycle.mg) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ViewLevels(&fracmg->hierarchy, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PCView(fracmg->cycle.mg, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_FracMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_FracMG(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGGetMG(PC pc, PC *mg)
{
  PC_FracMG *fracmg;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  fracmg = pc->data;
  PetscCheck(pc->ops->setup == PCSetUp_FracMG && fracmg->cycle.mg, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "The PC must be a PCFRACMG that has been set up");
  fracmg->cycle.plain = PETSC_FALSE; /* the caller may change anything */
  *mg                 = fracmg->cycle.mg;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFracMGFollow(PC pc, PC leader)
{
  HierarchyOptions *options = &((PC_FracMG *)pc->data)->options;

  PetscFunctionBegin;
  options->owner = leader;
  if (leader->ops->setup == PCSetUp_FracMG) options->kind = ((PC_FracMG *)leader->data)->options.kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_FracMG(PC pc)
{
  PC_FracMG *fracmg;

  PetscFunctionBegin;
  PetscCall(PetscNew(&fracmg));
  fracmg->options.owner   = pc;
  pc->data                = fracmg;
  pc->ops->setup          = PCSetUp_FracMG;
  pc->ops->apply          = PCApply_FracMG;
  pc->ops->applytranspose = PCApplyTranspose_FracMG;
  pc->ops->setfromoptions = PCSetFromOptions_FracMG;
  pc->ops->view           = PCView_FracMG;
  pc->ops->reset          = PCReset_FracMG;
  pc->ops->destroy        = PCDestroy_FracMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}
