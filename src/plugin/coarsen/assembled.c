/*
  The hierarchy of an assembled matrix, in the numbering of its lines.

  Where the lines collapse faithfully, every level keeps them whole, as bands if they fit. The interpolation across them then comes
  from the collapsed matrix: by directions on an even grid, and from algebraic multigrid otherwise. Failing that, algebraic
  multigrid takes the whole matrix.
*/
#include "core/sparse/reshape.h"
#include "core/sys/pc.h"
#include "mat/banded/banded.h"
#include "plugin/coarsen/coarsen.h"
#include "plugin/coarsen/finest.h"
#include "plugin/coarsen/masked.h"

static const char singularLine[] = "A line is singular";

/* Gives the level after this one its first or new values. */
static PetscErrorCode FormCoarseLevel(Hierarchy *hierarchy, Level *fine)
{
  PetscBool    singular = PETSC_FALSE;
  MatNullSpace modes;

  PetscFunctionBegin;
  if (hierarchy->unbanded) PetscCall(CoarseMatrix(fine->A, fine->P, fine[1].unused, &fine[1].A));
  else PetscCall(BandedGalerkin(fine->A, fine->pencilP, &fine[1].A, &singular));
  if (singular) hierarchy->failure = singularLine;
  PetscCall(MatGetNearNullSpace(hierarchy->level->A, &modes));
  if (modes) PetscCall(RegulariseCoarseMatrix(fine[1].A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a level from an interpolation of the whole matrix, or of its lines if they have a size. */
static PetscErrorCode AddLevel(Hierarchy *hierarchy, Mat P, PetscInt lineSize, const Coarsening *c)
{
  Level *fine = &hierarchy->level[hierarchy->n - 1], *coarse = &hierarchy->level[hierarchy->n++];

  PetscFunctionBegin;
  coarse->lineSize = lineSize;
  if (lineSize && hierarchy->unbanded) {
    PetscCall(KroneckerProduct(P, lineSize, lineSize, NULL, &fine->P));
    PetscCall(MaskDirichlet(fine->A, c, lineSize, fine->P, &coarse->unused));
  } else {
    PetscCall(PetscObjectReference((PetscObject)P));
    *(lineSize ? &fine->pencilP : &fine->P) = P;
  }
  PetscCall(FormCoarseLevel(hierarchy, fine));
  if (!hierarchy->unbanded) PetscCall(BandedTransferCreate(fine->A, P, coarse->A, &fine->bandTransfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the collapsed matrix and its grid by the next level's. */
static PetscErrorCode CoarsenDirections(Hierarchy *hierarchy, const PetscBool directions[3], Mat *B, Grid **grid)
{
  Mat        P, coarse = NULL;
  Vec        unused;
  Coarsening c;

  PetscFunctionBegin;
  PetscCall(CoarseningCreate(*grid, directions, &c));
  PetscCall(CollapsedInterpolation(*B, &c, &P));
  PetscCall(MaskDirichlet(*B, &c, 1, P, &unused));
  PetscCall(AddLevel(hierarchy, P, hierarchy->lines->size, &c));
  PetscCall(CoarseMatrix(*B, P, unused, &coarse));
  PetscCall(VecDestroy(&unused));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(B));
  PetscCall(GridDestroy(grid));
  *B       = coarse;
  *grid    = c.coarse;
  c.coarse = NULL;
  PetscCall(CoarseningReset(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildGeometric(Hierarchy *hierarchy, const HierarchyOptions *options, Mat *B)
{
  PetscReal strength[3];
  PetscBool directions[3], even;
  Grid     *grid;

  PetscFunctionBegin;
  PetscCall(GridDuplicate(hierarchy->lines->grid, &grid));
  while (GridSize(grid) > GridCoarsestSize(hierarchy->lines->grid) && HierarchyHasRoom(hierarchy, options)) {
    PetscCall(CollapsedStrength(*B, grid, strength, &even));
    if (!GridChooseDirections(grid, strength, directions)) break;
    PetscCall(CoarsenDirections(hierarchy, directions, B, &grid));
  }
  PetscCall(GridDestroy(&grid));
  PetscCall(PetscStrncpy(hierarchy->description, "geometric", sizeof(hierarchy->description)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the collapsed matrix B, or without one from the whole matrix. */
static PetscErrorCode BuildAlgebraic(Hierarchy *hierarchy, const HierarchyOptions *options, Mat B)
{
  const Lines *lines = hierarchy->lines;
  Mat          P[MAX_LEVELS];
  PetscInt     n;
  const char  *name;

  PetscFunctionBegin;
  PetscCall(AlgebraicInterpolations(B ? B : lines->matrix, options, &n, P, &name));
  if (!strcmp(name, "GAMG")) hierarchy->sweeps = 2;
  for (PetscInt l = 0; l < n; l++) {
    if (HierarchyHasRoom(hierarchy, options)) PetscCall(AddLevel(hierarchy, P[l], B ? lines->size : 0, NULL));
    PetscCall(MatDestroy(&P[l]));
  }
  PetscCall(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), "algebraic (%s), %s", name,
                          B ? "across the lines" : "on the whole matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  BY_DIRECTIONS,
  ACROSS_LINES,
  WHOLE_MATRIX
} CoarseningMethod;

static PetscErrorCode ChooseMethod(PC pc, const Lines *lines, PCFracMGHierarchy kind, const Reading *reading, MatNullSpace modes,
                                   CoarseningMethod *method)
{
  PetscBool   even = PETSC_FALSE, geometric;
  PetscReal   strength[3];
  const char *reason;

  PetscFunctionBegin;
  if (lines->grid) PetscCall(CollapsedStrength(reading->B, lines->grid, strength, &even));
  geometric = (PetscBool)(reading->separable && even);
  if (kind != PC_FRACMG_HIERARCHY_AUTO) {
    geometric = (PetscBool)(kind == PC_FRACMG_HIERARCHY_GEOMETRIC);
    reason    = "it was asked for";
  } else if (!lines->grid) reason = "the lines do not come from a DMDA";
  else if (!reading->separable) reason = "the couplings across the lines vary along them";
  else if (!even) reason = "the couplings across the lines jump, reach far or change their shape";
  else reason = "the couplings across the lines are smooth, and of one shape";
  PetscCall(PetscInfo(pc, "The hierarchy is %s, because %s\n", geometric ? "geometric" : "algebraic", reason));
  if (geometric) *method = BY_DIRECTIONS;
  else *method = reading->separable && lines->size > lines->dof && !modes ? ACROSS_LINES : WHOLE_MATRIX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why the levels cannot be bands, or NULL. */
static const char *FindObstacleToBands(const Lines *lines, const Reading *reading, CoarseningMethod method)
{
  if (!lines->size) return "the lines differ in size";
  if (lines->size == lines->dof) return "each line is one node";
  if (method == WHOLE_MATRIX) return "the coarse levels do not keep the lines";
  return reading->banded ? NULL : "the bands would be mostly zeros";
}

static PetscErrorCode AddFinestLevel(Hierarchy *hierarchy, Mat A, const Reading *reading, MatNullSpace modes)
{
  Lines *lines = hierarchy->lines;

  PetscFunctionBegin;
  if (hierarchy->unbanded) {
    if (!lines->matrix) PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
    PetscCall(DescribeUnknowns(lines, modes));
  } else {
    PetscCall(MatDestroy(&lines->matrix));
    PetscCall(RowStatisticsCreate(reading->B, &hierarchy->collapsed));
    hierarchy->separable = reading->separable;
    if (reading->singular) hierarchy->failure = singularLine;
  }
  hierarchy->level[hierarchy->n++] = (Level){.A = hierarchy->unbanded ? lines->matrix : reading->banded, .lineSize = lines->size};
  PetscCall(PetscObjectReference((PetscObject)hierarchy->level->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the reading for the caller to destroy. */
static PetscErrorCode BuildLevels(PC pc, Mat A, const HierarchyOptions *options, Hierarchy *hierarchy, Reading *reading)
{
  Lines           *lines     = hierarchy->lines;
  const PetscBool  longLines = (PetscBool)(lines->size > lines->dof);
  MatNullSpace     modes;
  PetscBool        singular;
  CoarseningMethod method = WHOLE_MATRIX;

  PetscFunctionBegin;
  PetscCheck(lines->grid || options->kind != PC_FRACMG_HIERARCHY_GEOMETRIC, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a DMDA that matches the matrix; use auto or algebraic");
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(GetUsersModes(pc, &modes));
  if (longLines) PetscCall(BandedCreate(PetscObjectComm((PetscObject)A), lines->n, LinesShape(lines), &reading->banded));
  if (longLines || lines->grid) PetscCall(ReadLines(lines, A, singular, reading));
  PetscCall(ChooseMethod(pc, lines, options->kind, reading, modes, &method));
  hierarchy->unbanded = FindObstacleToBands(lines, reading, method);
  if (hierarchy->unbanded) PetscCall(MatDestroy(&reading->banded));
  PetscCall(AddFinestLevel(hierarchy, A, reading, modes));
  if (method == BY_DIRECTIONS) PetscCall(BuildGeometric(hierarchy, options, &reading->B));
  else PetscCall(BuildAlgebraic(hierarchy, options, method == ACROSS_LINES ? reading->B : NULL));
  if (options->full && lines->dof == 1)
    for (PetscInt l = 0; l < hierarchy->n; l++) hierarchy->level[l].lineSize = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL, and notes the failure, if the values are flawed. */
static PetscErrorCode GetRepairedMatrix(PC pc, Hierarchy *hierarchy, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_COARSENING, &hierarchy->repairs, A));
  if (!*A) hierarchy->failure = hierarchy->repairs.flaw;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAssembled(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  const LineUse  use     = options->point || options->full ? USE_NODES : USE_MULTIGRID;
  Reading        reading = {0};
  PetscErrorCode status;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(GetRepairedMatrix(pc, hierarchy, &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  status = LinesCreate(pc, A, options->request, use, &hierarchy->lines);
  if (!status) status = BuildLevels(pc, A, options, hierarchy, &reading);
  PetscCall(MatDestroy(&reading.banded));
  PetscCall(MatDestroy(&reading.B));
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In stretched finite elements, the couplings across the lines are small sums of large entries. Only the collapse shows them. */
static PetscErrorCode CollapseHasMoved(const Hierarchy *hierarchy, const Reading *reading, PetscBool *moved)
{
  RowStatistics statistics;

  PetscFunctionBegin;
  PetscCall(RowStatisticsCreate(reading->B, &statistics));
  PetscCall(RowStatisticsCompare(&hierarchy->collapsed, &statistics, reading->B, moved));
  RowStatisticsReset(&statistics);
  if (hierarchy->separable && !reading->separable) *moved = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateBands(PC pc, Mat A, Hierarchy *hierarchy, PetscBool *stale)
{
  Reading   reading = {.banded = hierarchy->level->A};
  PetscBool singular;

  PetscFunctionBegin;
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(PetscObjectReference((PetscObject)reading.banded));
  PetscCall(ReadLines(hierarchy->lines, A, singular, &reading));
  *stale = PETSC_TRUE;
  if (reading.banded) PetscCall(CollapseHasMoved(hierarchy, &reading, stale));
  if (reading.singular) hierarchy->failure = singularLine;
  PetscCall(MatDestroy(&reading.banded));
  PetscCall(MatDestroy(&reading.B));
  PetscCall(MatDestroy(&hierarchy->lines->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateAssembled(PC pc, Hierarchy *hierarchy, PetscBool *stale)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(GetRepairedMatrix(pc, hierarchy, &A));
  *stale = (PetscBool)(A && hierarchy->repairs.moved);
  if (A && !*stale)
    PetscCall(hierarchy->unbanded ? LinesTakeValues(hierarchy->lines, A, PETSC_FALSE) : UpdateBands(pc, A, hierarchy, stale));
  PetscCall(MatDestroy(&A));
  for (PetscInt l = 0; l + 1 < hierarchy->n && !*stale && !hierarchy->failure; l++)
    PetscCall(FormCoarseLevel(hierarchy, &hierarchy->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyWriteInterpolations(Hierarchy *hierarchy)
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
