/*
  The levels of an assembled matrix, in the numbering of its lines, unless they come from aggregation.

  If the matrix is separable, every level keeps the lines whole, as bands if they fit. The interpolation is then P ⊗ I, where P
  comes from the collapsed matrix. If it is not, one of PETSc's algebraic multigrids coarsens the whole matrix.
*/
#include "core/sparse/reshape.h"
#include "core/sys/pc.h"
#include "plugin/assembled/assembled.h"

static const char singularLine[] = "A line is singular";

/* Gives the level after this one its first or new values. */
static PetscErrorCode FormCoarseLevel(Hierarchy *hierarchy, Level *fine)
{
  PetscBool    singular = PETSC_FALSE;
  MatNullSpace nearNull;

  PetscFunctionBegin;
  if (hierarchy->whyRows) PetscCall(CoarseOperatorForm(fine->A, fine->P, fine[1].unused, &fine[1].A));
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
  if (lineSize && hierarchy->whyRows) {
    PetscCall(KroneckerProduct(next->P, lineSize, lineSize, NULL, &fine->P));
    PetscCall(MaskDirichlet(fine->A, next->grid ? &next->coarsening : NULL, lineSize, fine->P, &coarse->unused));
  } else {
    PetscCall(PetscObjectReference((PetscObject)next->P));
    *(lineSize ? &fine->pencilP : &fine->P) = next->P;
  }
  PetscCall(FormCoarseLevel(hierarchy, fine));
  if (!hierarchy->whyRows) PetscCall(BandedTransferCreate(fine->A, next->P, coarse->A, &fine->bandTransfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Why bands have no floats from the start, or NULL. A matrix of few lines may be solved directly. With several unknowns a node, the
  diagonal could not keep the row sums of each.
*/
static const char *WhyDouble(const Hierarchy *hierarchy, const HierarchyOptions *options, PetscInt N)
{
  if (hierarchy->whyDouble) return hierarchy->whyDouble;
  if (hierarchy->lines->dof > 1) return "a node has several unknowns";
  return N / hierarchy->lines->size <= MAX_COARSEST_ASSEMBLED || options->levels == 1 ? "the lines are few, or are not coarsened"
                                                                                      : NULL;
}

PetscErrorCode SeparableCreateBands(Mat A, const HierarchyOptions *options, const Hierarchy *hierarchy, Mat *banded)
{
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(BandedCreate(PetscObjectComm((PetscObject)A), hierarchy->lines->n, LinesShape(hierarchy->lines),
                         (PetscBool)!WhyDouble(hierarchy, options, N), banded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the levels cannot be bands, or NULL. */
static const char *WhyNotBanded(const Lines *lines, const FinestLevel *finest, CoarseningMethod method)
{
  if (!lines->size) return "the lines differ in size";
  if (lines->size == lines->dof) return "each line is one node";
  if (method == COARSEN_ROWS) return "the coarse levels do not keep the lines";
  return finest->banded ? NULL : "the bands would be mostly zeros";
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
  if (hierarchy->whyRows) {
    if (!lines->matrix) PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
    PetscCall(DescribeUnknowns(lines, nearNull));
  } else {
    PetscCall(MatDestroy(&lines->matrix));
    PetscCall(RowStatisticsCreate(finest->B, PETSC_TRUE, &hierarchy->collapsed));
    hierarchy->separable = finest->separable;
    if (finest->singular) hierarchy->failure = singularLine;
  }
  hierarchy->level[hierarchy->n++] =
    (Level){.A        = hierarchy->whyRows ? lines->matrix : finest->banded,
            .lineSize = hierarchy->whyRows && lines->found && !finest->separable ? 0 : lines->size};
  PetscCall(PetscObjectReference((PetscObject)hierarchy->level->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCoarseLevels(Hierarchy *hierarchy, const HierarchyOptions *options, CoarseningMethod method,
                                      FinestLevel *finest)
{
  const Lines     *lines  = hierarchy->lines;
  const PetscBool  whole  = (PetscBool)(method == COARSEN_ROWS);
  CoarsenerContext ctx    = {.options = options, .geometric = (PetscBool)(method == COARSEN_GRID), .maxLevels = options->levels};
  AssembledLevels  levels = {hierarchy, whole ? 0 : lines->size};
  CoarsenerLevel   first  = {.A = whole ? lines->matrix : finest->B, .grid = lines->grid};

  PetscFunctionBegin;
  ctx.collapsed = (PetscBool)!whole;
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

PetscErrorCode SeparableBuild(Mat A, const HierarchyOptions *options, CoarseningMethod method, MatNullSpace nearNull,
                              FinestLevel *finest, Hierarchy *hierarchy)
{
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  hierarchy->whyRows = WhyNotBanded(hierarchy->lines, finest, method);
  hierarchy->storage = hierarchy->whyRows ? STORAGE_ROWS : STORAGE_BANDS;
  if (hierarchy->whyRows) PetscCall(MatDestroy(&finest->banded));
  else hierarchy->whyDouble = WhyDouble(hierarchy, options, N);
  PetscCall(AddFinestLevel(hierarchy, A, finest, nearNull));
  PetscCall(AddCoarseLevels(hierarchy, options, method, finest));
  if (options->full && hierarchy->lines->dof == 1)
    for (PetscInt l = 0; l < hierarchy->n; l++) hierarchy->level[l].lineSize = 0;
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
  PetscCall(FinestLevelRead(hierarchy->lines, A, singular, PETSC_FALSE, &finest));
  *stale = PETSC_TRUE;
  if (finest.banded) {
    PetscCall(RowStatisticsCreate(finest.B, PETSC_FALSE, &statistics));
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

PetscErrorCode SeparableUpdate(PC pc, Mat A, Hierarchy *hierarchy, PetscBool *stale)
{
  PetscFunctionBegin;
  PetscCall(hierarchy->whyRows ? LinesTakeValues(hierarchy->lines, A, PETSC_FALSE) : UpdateBands(pc, A, hierarchy, stale));
  for (PetscInt l = 0; l + 1 < hierarchy->n && !*stale && !hierarchy->failure; l++)
    PetscCall(FormCoarseLevel(hierarchy, &hierarchy->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeparableAssembleInterpolation(Level *level)
{
  Vec marks;

  PetscFunctionBegin;
  PetscCall(KroneckerProduct(level->pencilP, level->lineSize, level->lineSize, NULL, &level->P));
  PetscCall(MatCreateVecs(level->A, &marks, NULL));
  PetscCall(BandedMarkFree(level->A, marks));
  PetscCall(MatDiagonalScale(level->P, marks, NULL));
  PetscCall(VecDestroy(&marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
