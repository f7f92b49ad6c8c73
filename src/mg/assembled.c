/*
  The hierarchy of an assembled matrix, in the numbering of its lines.

  Where the lines collapse faithfully, every level keeps them whole, and the interpolation across them comes from the collapsed
  matrix: by directions on an even grid, and from algebraic multigrid otherwise. Failing that, algebraic multigrid takes the
  whole matrix. Dirichlet rows get no coarse correction, so their scaling does not matter.
*/
#include "mg/collapse.h"
#include "mg/hierarchy.h"
#include "sparse/galerkin.h"
#include "sparse/reshape.h"
#include "support/collective.h"

enum {
  PRINT_ROWS = 1024, /* per rank, in a fingerprint */
  PRINT_SIZE = 8     /* proportions per row, which keeps the entries of a star stencil apart */
};

/* A coupling with less than this share of its row has no say in the interpolation. */
static const PetscReal negligibleShare = 1e-8;
/* Interpolations still serve while all but a few proportions stay within a factor of e. */
static const PetscReal largestLogChange = 1, fewChanges = 0.005;

/* Sets v to 1 in the rows that couple to others, and to 0 in the rest. With a coarsening, only for lines that it keeps. */
static PetscErrorCode MarkFreeRows(Mat A, const Coarsening *c, PetscInt lineSize, Vec v)
{
  PetscScalar *values;
  PetscInt     node[3];
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(VecGetArrayWrite(v, &values));
  if (c) GridFirst(c->fine, node);
  for (PetscInt first = 0; first < rows.n; first += lineSize) {
    for (PetscInt r = first; r < first + lineSize; r++) values[r] = (!c || CoarseningKeeps(c, node)) && !RowsIsIsolated(&rows, r);
    if (c) GridNext(c->fine, node);
  }
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes P in A's Dirichlet rows, and in the columns that lose their place on the fine level, which become `unused`. */
static PetscErrorCode MaskDirichlet(Mat A, const Coarsening *c, PetscInt lineSize, Mat P, Vec *unused)
{
  PetscScalar *values;
  PetscInt     n;
  Vec          fine;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(P, unused, &fine));
  PetscCall(MarkFreeRows(A, c, lineSize, fine));
  PetscCall(MatMultTranspose(P, fine, *unused));
  PetscCall(VecGetLocalSize(*unused, &n));
  PetscCall(VecGetArray(*unused, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = values[i] != 0;
  PetscCall(VecRestoreArray(*unused, &values));
  PetscCall(MarkFreeRows(A, NULL, 1, fine));
  PetscCall(MatDiagonalScale(P, fine, *unused));
  PetscCall(VecScale(*unused, -1));
  PetscCall(VecShift(*unused, 1));
  PetscCall(VecDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unused unknowns become Dirichlet rows of the coarse matrix. */
static PetscErrorCode CoarseMatrix(Mat A, Mat P, Vec unused, Mat *coarse)
{
  PetscReal any = 0;

  PetscFunctionBegin;
  PetscCall(Galerkin(A, P, coarse));
  if (unused) PetscCall(VecMax(unused, NULL, &any));
  if (any > 0) PetscCall(MatDiagonalSet(*coarse, unused, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a level from an interpolation of the whole matrix, or of its lines if they have a size. */
static PetscErrorCode AddLevel(Hierarchy *hierarchy, Mat P, PetscInt lineSize, const Coarsening *c)
{
  Level *fine = &hierarchy->level[hierarchy->n - 1], *coarse = &hierarchy->level[hierarchy->n++];

  PetscFunctionBegin;
  coarse->lineSize = lineSize;
  if (lineSize) {
    PetscCall(MatKronecker(P, lineSize, lineSize, NULL, &fine->P));
    PetscCall(MaskDirichlet(fine->A, c, lineSize, fine->P, &coarse->unused));
  } else {
    PetscCall(PetscObjectReference((PetscObject)P));
    fine->P = P;
  }
  PetscCall(CoarseMatrix(fine->A, fine->P, coarse->unused, &coarse->A));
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
  PetscCall(AddLevel(hierarchy, P, hierarchy->lines->size, &c));
  PetscCall(MaskDirichlet(*B, &c, 1, P, &unused));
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
  Mat          P[MOST_LEVELS];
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

/* The proportions of the off-diagonal entries in a sample of rows, and last a checksum of which rows are Dirichlet rows. */
static PetscErrorCode TakeFingerprint(Mat A, PetscInt *n, PetscReal *print[])
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  *n = PetscMin(rows.n, PRINT_ROWS) * PRINT_SIZE;
  PetscCall(PetscCalloc1(*n + 1, print));
  for (PetscInt j = 0; j < *n / PRINT_SIZE; j++) {
    const PetscInt i   = SampleRow(rows.n, PRINT_ROWS, j);
    PetscReal     *bin = *print + j * PRINT_SIZE, sum = DBL_MIN;

    for (PetscInt k = 0; k < RowsLength(&rows, i); k++)
      if (RowsEntry(&rows, i, k).slot != i) bin[k % PRINT_SIZE] += PetscAbsScalar(RowsEntry(&rows, i, k).value);
    for (int k = 0; k < PRINT_SIZE; k++) sum += bin[k];
    for (int k = 0; k < PRINT_SIZE; k++) bin[k] = PetscLogReal(PetscMax(bin[k] / sum, negligibleShare));
  }
  for (PetscInt i = 0; i < rows.n; i++)
    if (RowsIsIsolated(&rows, i)) (*print)[*n] += PetscSqrtReal((PetscReal)i + 1);
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeUnknowns(PC pc, const Lines *lines)
{
  MatNullSpace modes;
  Mat          pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(MatGetNearNullSpace(pmat, &modes));
  if (lines->dof > 1) PetscCall(MatSetBlockSize(lines->matrix, lines->dof));
  if (modes && !lines->move) PetscCall(MatSetNearNullSpace(lines->matrix, modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses how to coarsen, from the collapsed matrix, which it leaves in B for the caller to destroy. */
static PetscErrorCode Coarsen(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy, Mat *B)
{
  const Lines    *lines     = hierarchy->lines;
  const PetscBool longLines = (PetscBool)(lines->size > lines->dof);
  PetscBool       faithful = PETSC_FALSE, even = PETSC_FALSE, geometric;
  PetscReal       strength[3];
  const char     *reason;

  PetscFunctionBegin;
  if (lines->grid || longLines) PetscCall(CollapseLines(lines, B, &faithful));
  if (lines->grid) PetscCall(CollapsedStrength(*B, lines->grid, strength, &even));
  geometric = (PetscBool)(faithful && even);
  if (options->kind != PC_FRACMG_HIERARCHY_AUTO) {
    geometric = (PetscBool)(options->kind == PC_FRACMG_HIERARCHY_GEOMETRIC);
    reason    = "it was asked for";
  } else if (!lines->grid) reason = "the lines do not come from a DMDA";
  else if (!faithful) reason = "the couplings across the lines vary along them";
  else if (!even) reason = "the couplings across the lines jump, or change their shape";
  else reason = "the couplings across the lines are smooth, and of one shape";
  PetscCall(PetscInfo(pc, "The hierarchy is %s, because %s\n", geometric ? "geometric" : "algebraic", reason));
  PetscCall(geometric ? BuildGeometric(hierarchy, options, B)
                      : BuildAlgebraic(hierarchy, options, faithful && longLines ? *B : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFinite(Hierarchy *hierarchy)
{
  PetscBool finite;

  PetscFunctionBegin;
  PetscCall(LinesAreFinite(hierarchy->lines, &finite));
  hierarchy->nonfinite = (PetscBool)!finite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAssembled(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  const PetscBool byNodes = (PetscBool)(options->point || options->full);
  Mat             B       = NULL;
  const Lines    *lines;
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(LinesCreate(pc, options->request, byNodes ? USE_NODES : USE_MULTIGRID, &hierarchy->lines));
  lines = hierarchy->lines;
  PetscCheck(lines->grid || options->kind != PC_FRACMG_HIERARCHY_GEOMETRIC, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a DMDA that matches the matrix; use auto or algebraic");
  PetscCall(CheckFinite(hierarchy));
  if (hierarchy->nonfinite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DescribeUnknowns(pc, lines));
  PetscCall(TakeFingerprint(lines->matrix, &hierarchy->nprints, &hierarchy->fingerprint));
  PetscCall(PetscObjectReference((PetscObject)lines->matrix));
  hierarchy->level[hierarchy->n++] = (Level){.A = lines->matrix, .lineSize = lines->size};
  status                           = Coarsen(pc, options, hierarchy, &B);
  PetscCall(MatDestroy(&B));
  PetscCall(status);
  if (options->full && lines->dof == 1)
    for (PetscInt l = 0; l < hierarchy->n; l++) hierarchy->level[l].lineSize = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateAssembled(PC pc, Hierarchy *hierarchy, PetscBool *stale)
{
  PetscReal *print;
  PetscInt   n, changed = 0;

  PetscFunctionBegin;
  PetscCall(LinesUpdate(hierarchy->lines, pc));
  *stale = PETSC_FALSE;
  PetscCall(CheckFinite(hierarchy));
  if (hierarchy->nonfinite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeFingerprint(hierarchy->lines->matrix, &n, &print));
  for (PetscInt i = 0; i < n; i++) changed += PetscAbsReal(print[i] - hierarchy->fingerprint[i]) > largestLogChange;
  *stale = (PetscBool)((PetscReal)changed > fewChanges * (PetscReal)n || print[n] != hierarchy->fingerprint[n]);
  PetscCall(PetscFree(print));
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), stale));
  for (Level *level = hierarchy->level; !*stale && level + 1 < hierarchy->level + hierarchy->n; level++)
    PetscCall(CoarseMatrix(level->A, level->P, level[1].unused, &level[1].A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
