/*
  The hierarchy of an assembled matrix, in the numbering of its lines.

  If the matrix is separable, every level keeps the lines whole, as bands if they fit. The interpolation is then P ⊗ I, where P
  comes from the collapsed matrix: geometrically if its couplings are smooth on a grid, and otherwise by algebraic multigrid. If it
  is not separable, algebraic multigrid coarsens the whole matrix.
*/
#include "plugin/coarsen/assembled.h"
#include "core/sparse/reshape.h"
#include "core/sys/pc.h"
#include "mat/banded/banded.h"

static const char singularLine[] = "A line is singular";

/* Gives the level after this one its first or new values. */
static PetscErrorCode FormCoarseLevel(Hierarchy *hierarchy, Level *fine)
{
  PetscBool    singular = PETSC_FALSE;
  MatNullSpace nearNull;

  PetscFunctionBegin;
  if (hierarchy->whyNotBanded) PetscCall(CoarseOperatorForm(fine->A, fine->P, fine[1].unused, &fine[1].A));
  else PetscCall(BandedGalerkin(fine->A, fine->pencilP, &fine[1].A, &singular));
  if (singular) hierarchy->failure = singularLine;
  PetscCall(MatGetNearNullSpace(hierarchy->level->A, &nearNull));
  if (nearNull) PetscCall(CoarseOperatorRegularise(fine[1].A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Hierarchy *hierarchy;
  PetscInt   lineSize; /* if the coarsener's P acts on lines; 0 if it acts on the whole matrix */
} AssembledLevels;

static PetscErrorCode AddLevel(void *levels, const CoarsenerLevel *next)
{
  Hierarchy     *hierarchy = ((AssembledLevels *)levels)->hierarchy;
  const PetscInt lineSize  = ((AssembledLevels *)levels)->lineSize;
  Level         *coarse = &hierarchy->level[hierarchy->n++], *fine = coarse - 1;

  PetscFunctionBegin;
  coarse->lineSize = lineSize;
  if (lineSize && hierarchy->whyNotBanded) {
    PetscCall(KroneckerProduct(next->P, lineSize, lineSize, NULL, &fine->P));
    PetscCall(MaskDirichlet(fine->A, next->grid ? &next->coarsening : NULL, lineSize, fine->P, &coarse->unused));
  } else {
    PetscCall(PetscObjectReference((PetscObject)next->P));
    *(lineSize ? &fine->pencilP : &fine->P) = next->P;
  }
  PetscCall(FormCoarseLevel(hierarchy, fine));
  if (!hierarchy->whyNotBanded) PetscCall(BandedTransferCreate(fine->A, next->P, coarse->A, &fine->bandTransfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  GEOMETRIC,
  ALGEBRAIC_ACROSS_LINES,
  ALGEBRAIC_WHOLE_MATRIX
} CoarseningMethod;

static PetscErrorCode ChooseMethod(PC pc, const Lines *lines, PCFracMGHierarchy kind, const FinestLevel *finest,
                                   MatNullSpace nearNull, CoarseningMethod *method)
{
  PetscBool   smooth = PETSC_FALSE, geometric;
  PetscReal   strength[3];
  const char *reason;

  PetscFunctionBegin;
  if (lines->grid) PetscCall(CollapsedStrength(finest->B, lines->grid, strength, &smooth));
  geometric = (PetscBool)(finest->separable && smooth);
  if (kind != PC_FRACMG_HIERARCHY_AUTO) {
    geometric = (PetscBool)(kind == PC_FRACMG_HIERARCHY_GEOMETRIC);
    reason    = "it was asked for";
  } else if (!lines->grid) reason = "the lines do not come from a DMDA";
  else if (!finest->separable) reason = "the couplings across the lines vary along them";
  else if (!smooth) reason = "the couplings across the lines jump, reach far or change their shape";
  else reason = "the couplings across the lines are smooth, and of one shape";
  PetscCall(PetscInfo(pc, "The hierarchy is %s, because %s\n", geometric ? "geometric" : "algebraic", reason));
  if (geometric) *method = GEOMETRIC;
  else *method = finest->separable && lines->size > lines->dof && !nearNull ? ALGEBRAIC_ACROSS_LINES : ALGEBRAIC_WHOLE_MATRIX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the levels cannot be bands, or NULL. */
static const char *WhyNotBanded(const Lines *lines, const FinestLevel *finest, CoarseningMethod method)
{
  if (!lines->size) return "the lines differ in size";
  if (lines->size == lines->dof) return "each line is one node";
  if (method == ALGEBRAIC_WHOLE_MATRIX) return "the coarse levels do not keep the lines";
  return finest->banded ? NULL : "the bands would be mostly zeros";
}

/* That of the PC's matrix, or NULL if it holds only the constants. */
static PetscErrorCode GetNearNullSpace(PC pc, MatNullSpace *nearNull)
{
  const Vec *vectors;
  PetscInt   n = 0;
  PetscReal  low, high;
  Mat        pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(MatGetNearNullSpace(pmat, nearNull));
  if (*nearNull) PetscCall(MatNullSpaceGetVecs(*nearNull, NULL, &n, &vectors));
  if (n == 1) {
    PetscCall(VecMin(vectors[0], NULL, &low));
    PetscCall(VecMax(vectors[0], NULL, &high));
  }
  if (n == 0 || (n == 1 && low == high)) *nearNull = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the lines' own matrix its block size, and the near-null space in its numbering. */
static PetscErrorCode DescribeUnknowns(Lines *lines, MatNullSpace nearNull)
{
  const Vec   *vectors;
  MatNullSpace renumbered;
  PetscBool    constant;
  PetscInt     n;
  PetscSF      move;
  Vec         *moved;

  PetscFunctionBegin;
  if (lines->dof > 1) PetscCall(MatSetBlockSize(lines->matrix, lines->dof));
  PetscCall(LinesGetMove(lines, &move));
  if (!nearNull || !move) PetscFunctionReturn(MatSetNearNullSpace(lines->matrix, nearNull));
  PetscCall(MatNullSpaceGetVecs(nearNull, &constant, &n, &vectors));
  PetscCall(VecDuplicateVecs(lines->x, n, &moved));
  for (PetscInt v = 0; v < n; v++) PetscCall(LinesMove(move, PETSC_TRUE, vectors[v], moved[v]));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)nearNull), constant, n, moved, &renumbered));
  PetscCall(MatSetNearNullSpace(lines->matrix, renumbered));
  PetscCall(MatNullSpaceDestroy(&renumbered));
  PetscCall(VecDestroyVecs(n, &moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddFinestLevel(Hierarchy *hierarchy, Mat A, const FinestLevel *finest, MatNullSpace nearNull)
{
  Lines *lines = hierarchy->lines;

  PetscFunctionBegin;
  if (hierarchy->whyNotBanded) {
    if (!lines->matrix) PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
    PetscCall(DescribeUnknowns(lines, nearNull));
  } else {
    PetscCall(MatDestroy(&lines->matrix));
    PetscCall(RowStatisticsCreate(finest->B, &hierarchy->collapsed));
    hierarchy->separable = finest->separable;
    if (finest->singular) hierarchy->failure = singularLine;
  }
  hierarchy->level[hierarchy->n++] =
    (Level){.A = hierarchy->whyNotBanded ? lines->matrix : finest->banded, .lineSize = lines->size};
  PetscCall(PetscObjectReference((PetscObject)hierarchy->level->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCoarseLevels(Hierarchy *hierarchy, const HierarchyOptions *options, CoarseningMethod method,
                                      FinestLevel *finest)
{
  const Lines     *lines  = hierarchy->lines;
  const PetscBool  whole  = (PetscBool)(method == ALGEBRAIC_WHOLE_MATRIX);
  CoarsenerContext ctx    = {.options = options, .geometric = (PetscBool)(method == GEOMETRIC), .maxLevels = options->levels};
  AssembledLevels  levels = {hierarchy, whole ? 0 : lines->size};
  CoarsenerLevel   first  = {.A = whole ? lines->matrix : finest->B, .grid = lines->grid};

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)first.A));
  PetscCall(MatDestroy(&finest->B)); /* so that it is freed as soon as it has been coarsened */
  PetscCall(CoarsenerRun(&ctx, first, AddLevel, &levels));
  hierarchy->complete = (PetscBool)!ctx.report.truncated;
  hierarchy->sweeps   = ctx.report.sweeps;
  if (ctx.geometric)
    PetscFunctionReturn(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), "%s", ctx.report.method));
  PetscCall(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), "algebraic (%s), %s", ctx.report.method,
                          whole ? "on the whole matrix" : "across the lines"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the matrices of `finest` for the caller to destroy. */
static PetscErrorCode BuildLevels(PC pc, Mat A, const HierarchyOptions *options, Hierarchy *hierarchy, FinestLevel *finest)
{
  Lines           *lines     = hierarchy->lines;
  const PetscBool  longLines = (PetscBool)(lines->size > lines->dof);
  MatNullSpace     nearNull;
  PetscBool        singular;
  CoarseningMethod method = ALGEBRAIC_WHOLE_MATRIX;

  PetscFunctionBegin;
  PetscCheck(lines->grid || options->kind != PC_FRACMG_HIERARCHY_GEOMETRIC, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a DMDA that matches the matrix; use auto or algebraic");
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(GetNearNullSpace(pc, &nearNull));
  if (longLines) PetscCall(BandedCreate(PetscObjectComm((PetscObject)A), lines->n, LinesShape(lines), &finest->banded));
  if (longLines || lines->grid) PetscCall(FinestLevelRead(lines, A, singular, finest));
  PetscCall(ChooseMethod(pc, lines, options->kind, finest, nearNull, &method));
  hierarchy->whyNotBanded = WhyNotBanded(lines, finest, method);
  if (hierarchy->whyNotBanded) PetscCall(MatDestroy(&finest->banded));
  PetscCall(AddFinestLevel(hierarchy, A, finest, nearNull));
  PetscCall(AddCoarseLevels(hierarchy, options, method, finest));
  if (options->full && lines->dof == 1)
    for (PetscInt l = 0; l < hierarchy->n; l++) hierarchy->level[l].lineSize = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAssembled(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  const LineUse  use    = options->point || options->full ? USE_NODES : USE_MULTIGRID;
  FinestLevel    finest = {0};
  PetscErrorCode status;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_COARSENING, &hierarchy->repairs, &A));
  if (!A) {
    hierarchy->failure = hierarchy->repairs.flaw;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  status = LinesCreate(pc, A, options->request, use, &hierarchy->lines);
  if (!status) status = BuildLevels(pc, A, options, hierarchy, &finest);
  PetscCall(MatDestroy(&finest.banded));
  PetscCall(MatDestroy(&finest.B));
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In stretched finite elements, the couplings across the lines are small sums of large entries. A change shows only in B. */
static PetscErrorCode UpdateBands(PC pc, Mat A, Hierarchy *hierarchy, PetscBool *stale)
{
  FinestLevel   finest = {.banded = hierarchy->level->A};
  RowStatistics statistics;
  PetscBool     singular;

  PetscFunctionBegin;
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(PetscObjectReference((PetscObject)finest.banded));
  PetscCall(FinestLevelRead(hierarchy->lines, A, singular, &finest));
  *stale = PETSC_TRUE;
  if (finest.banded) {
    PetscCall(RowStatisticsCreate(finest.B, &statistics));
    PetscCall(RowStatisticsCompare(&hierarchy->collapsed, &statistics, finest.B, stale));
    RowStatisticsReset(&statistics);
    if (hierarchy->separable && !finest.separable) *stale = PETSC_TRUE;
  }
  if (finest.singular) hierarchy->failure = singularLine;
  PetscCall(MatDestroy(&finest.banded));
  PetscCall(MatDestroy(&finest.B));
  PetscCall(MatDestroy(&hierarchy->lines->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateAssembled(PC pc, Hierarchy *hierarchy, PetscBool *stale)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_COARSENING, &hierarchy->repairs, &A));
  if (!A) hierarchy->failure = hierarchy->repairs.flaw;
  *stale = (PetscBool)(A && hierarchy->repairs.moved);
  if (A && !*stale)
    PetscCall(hierarchy->whyNotBanded ? LinesTakeValues(hierarchy->lines, A, PETSC_FALSE) : UpdateBands(pc, A, hierarchy, stale));
  PetscCall(MatDestroy(&A));
  for (PetscInt l = 0; l + 1 < hierarchy->n && !*stale && !hierarchy->failure; l++)
    PetscCall(FormCoarseLevel(hierarchy, &hierarchy->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyAssembleInterpolations(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->level; level < hierarchy->level + hierarchy->n; level++) {
    Vec marks;

    if (!level->bandTransfer || level->P) continue;
    PetscCall(KroneckerProduct(level->pencilP, level->lineSize, level->lineSize, NULL, &level->P));
    PetscCall(MatCreateVecs(level->A, &marks, NULL));
    PetscCall(BandedMarkFree(level->A, marks));
    PetscCall(MatDiagonalScale(level->P, marks, NULL));
    PetscCall(VecDestroy(&marks));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
