/*
  The hierarchy of an M-matrix: sliced levels from pairwise aggregation, in a W-cycle with over-correction.

  An interpolation by constants gives smooth errors about twice their energy, and so too small a correction. Scaling that by ω < 2
  keeps the eigenvalues of each level's cycle, times its matrix, within (0, ω]. Two such cycles bring them back within (0, 1], so
  the whole is positive definite. Unlike Notay's K-cycle it is linear, and PCMG can run it.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/assembled/assembled.h"

/* ω grows by the first from level to level, up to the second. Fine aggregates mostly follow lines, where constants are good. */
static const PetscReal growth = 0.35, largestFactor = 1.7;

typedef struct {
  Hierarchy *hierarchy;
  PetscReal  entries[MAX_LEVELS];
} AggregatedLevels;

/* A level on fewer ranks is summed as an AIJ matrix, which can be moved. */
static PetscErrorCode GatherValues(const Level *fine, PetscBool *moved)
{
  Aggregates aggregates;
  PetscInt   nrows;
  Mat        A, coarse;

  PetscFunctionBegin;
  PetscCall(MatConvert(fine->A, MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatGetLocalSize(fine[1].A, &nrows, NULL));
  PetscCall(SlicedTransferGetAggregates(fine->slicedTransfer, &aggregates));
  PetscCall(AggregatesCoarsen(A, aggregates, PETSC_FALSE, nrows, &coarse));
  PetscCall(SlicedSetValues(fine[1].A, coarse, moved));
  FreeHuge(aggregates.ofRow);
  PetscCall(MatDestroy(&coarse));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Hierarchy *hierarchy, const Level *level)
{
  PetscBool singular;

  PetscFunctionBegin;
  PetscCall(SlicedFactor(level->A, hierarchy->repairs.symmetric, &singular));
  if (singular) hierarchy->failure = "A row has no pivot";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLevel(void *ctx, const CoarsenerLevel *next)
{
  AggregatedLevels *levels    = ctx;
  Hierarchy        *hierarchy = levels->hierarchy;
  Level            *level     = &hierarchy->level[hierarchy->n];

  PetscFunctionBegin;
  PetscCall(SlicedCreate(next->A, (PetscBool)!hierarchy->whyDouble, WidestInstructions(), &level->A));
  PetscCall(SlicedCountEntries(level->A, &levels->entries[hierarchy->n++]));
  PetscCall(Factor(hierarchy, level));
  if (hierarchy->n > 1) PetscCall(SlicedTransferCreate(level[-1].A, next->aggregates, level->A, &level[-1].slicedTransfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The visits to a level may read as many entries as the finest has. A single visit is over-corrected only if it is exact. */
static PetscErrorCode ChooseCycle(Hierarchy *hierarchy, const PetscReal entries[])
{
  PetscReal visits = 1;
  PetscBool smoothed;

  PetscFunctionBegin;
  PetscCall(HierarchySmoothsCoarsest(hierarchy, &smoothed));
  for (PetscInt l = 0; l + 1 < hierarchy->n; l++) {
    const PetscBool twice = (PetscBool)(2 * visits * entries[l + 1] <= entries[0]);

    hierarchy->level[l].twice = twice;
    hierarchy->level[l].weight =
      (l + 2 == hierarchy->n ? !smoothed : twice) ? PetscSqrtReal(PetscMin(1 + growth * (PetscReal)l, largestFactor)) : 1;
    if (twice) visits *= 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the lines need another order, a copy of A in that order. */
static PetscErrorCode GetOrdered(Lines *lines, Mat A, Mat *ordered)
{
  PetscFunctionBegin;
  if (lines->target) PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
  else PetscCall(PetscObjectReference((PetscObject)A));
  *ordered      = lines->target ? lines->matrix : A;
  lines->matrix = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatedBuild(Mat A, const HierarchyOptions *options, PetscBool symmetric, Hierarchy *hierarchy)
{
  CoarsenerContext ctx    = {.options = options, .pairwise = PETSC_TRUE, .symmetric = symmetric, .maxLevels = options->levels};
  AggregatedLevels levels = {.hierarchy = hierarchy};
  CoarsenerLevel   finest = {0};
  Lines           *lines  = hierarchy->lines;
  PetscInt         N;

  PetscFunctionBegin;
  hierarchy->storage = STORAGE_SLICES;
  PetscCall(MatGetSize(A, &N, NULL));
  if (N <= SMALL_LEVEL || options->levels == 1) hierarchy->whyDouble = "the only level is solved exactly";
  ctx.floats = (PetscBool)!hierarchy->whyDouble;
  PetscCall(GetOrdered(lines, A, &finest.A));
  PetscCall(AddLevel(&levels, &finest));
  PetscCall(CoarsenerRun(&ctx, finest, AddLevel, &levels));
  hierarchy->complete = (PetscBool)!ctx.report.truncated;
  PetscCall(ChooseCycle(hierarchy, levels.entries));
  if (lines->target && lines->local && hierarchy->n > 1)
    PetscCall(SlicedTransferSetOrder(hierarchy->level->slicedTransfer, lines->target));
  PetscCall(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), "algebraic (%s)", ctx.report.method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatedUpdate(Mat A, Hierarchy *hierarchy, PetscBool *stale)
{
  Mat ordered;

  PetscFunctionBegin;
  PetscCall(GetOrdered(hierarchy->lines, A, &ordered));
  PetscCall(SlicedSetValues(hierarchy->level->A, ordered, stale));
  PetscCall(MatDestroy(&ordered));
  for (const Level *level = hierarchy->level; level < hierarchy->level + hierarchy->n && !*stale; level++) {
    PetscCall(Factor(hierarchy, level));
    if (!level->slicedTransfer) break;
    PetscCall(SlicedTransferGathers(level->slicedTransfer) ? GatherValues(level, stale) : SlicedGalerkin(level->slicedTransfer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatedAssembleInterpolation(Level *level)
{
  Aggregates aggregates;
  PetscInt   ncolumns;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(level[1].A, &ncolumns, NULL));
  PetscCall(SlicedTransferGetAggregates(level->slicedTransfer, &aggregates));
  PetscCall(AggregatesCreateInterpolation(level->A, aggregates, level->weight, ncolumns, &level->P));
  FreeHuge(aggregates.ofRow);
  PetscFunctionReturn(PETSC_SUCCESS);
}
