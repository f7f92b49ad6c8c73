/*
  Chooses the hierarchy of an assembled matrix, and builds it. The first of these that fits wins:

    a smooth, separable matrix on a DMDA   geometric semicoarsening
    an M-matrix                            pairwise aggregation
    a separable matrix                     algebraic semicoarsening
    any other                              PETSc's algebraic multigrid on the whole matrix
*/
#include "core/sys/memory.h"
#include "core/sys/pc.h"
#include "plugin/assembled/assembled.h"

/* The Krylov method makes up for these shares of rows: unlike an M-matrix's, and out of order along their lines. */
static const PetscReal fewUnlike = 0.01, fewDisordered = 0.002;
/* Up to this asymmetry a matrix counts as symmetric. Summed across its grid, the second leaves coarse levels without upwinding. */
static const PetscReal negligibleAsymmetry = 0.01, strongConvection = 6;

typedef struct {
  PC                      pc;
  Mat                     A;
  const HierarchyOptions *options;
  Survey                  survey;
  MatNullSpace            nearNull;
  PetscBool               pairwise; /* whether aggregation may serve */
  FinestLevel             finest;
} AssembledMatrix;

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

/* Aggregation needs the constants as the smooth errors, and its own smoother. */
static PetscErrorCode Describe(AssembledMatrix *m, PetscBool symmetric)
{
  const HierarchyOptions *options = m->options;
  PetscBool               asks;

  PetscFunctionBegin;
  PetscCall(SurveyMatrix(m->A, symmetric, &m->survey));
  PetscCall(GetNearNullSpace(m->pc, &m->nearNull));
  PetscCall(AsksForPetscAMG(options, &asks));
  m->pairwise = (PetscBool)(m->survey.unlike <= fewUnlike && !m->nearNull && !asks && !options->point && !options->full &&
                            options->kind != PC_FRACMG_HIERARCHY_GEOMETRIC);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What spares reading an M-matrix by lines. */
static PetscBool MayBeSmooth(const AssembledMatrix *m, const Lines *lines)
{
  PetscInt across = 1;

  if (!lines) return PETSC_FALSE;
  for (int d = 0; d < 3; d++) across = PetscMax(across, lines->grid->along[d].n);
  return (PetscBool)(lines->spread <= MAX_ANISOTROPY_VARIANCE && m->survey.asymmetry * (PetscReal)across <= strongConvection);
}

/* Finds the lines that a hierarchy could keep, if any, and reads the matrix by them. */
static PetscErrorCode ReadByLines(AssembledMatrix *m, Hierarchy *hierarchy, PetscBool *smooth)
{
  const HierarchyOptions *options = m->options;
  const LineUse           use     = options->point || options->full ? USE_NODES : m->pairwise ? USE_GRID : USE_MULTIGRID;
  PetscReal               strength[3];
  PetscBool               singular;
  Lines                  *lines;

  PetscFunctionBegin;
  *smooth = PETSC_FALSE;
  if (m->pairwise && options->kind == PC_FRACMG_HIERARCHY_ALGEBRAIC) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LinesCreate(m->pc, m->A, options->request, use, &hierarchy->lines));
  lines = hierarchy->lines;
  if (m->pairwise && !MayBeSmooth(m, lines)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(lines->grid || options->kind != PC_FRACMG_HIERARCHY_GEOMETRIC, PetscObjectComm((PetscObject)m->pc), PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a DMDA that matches the matrix; use auto or algebraic");
  PetscCall(HasNullSpace(m->pc, &singular));
  if (lines->size > lines->dof) PetscCall(SeparableCreateBands(m->A, options, hierarchy, &m->finest.banded));
  if (m->finest.banded || lines->grid) PetscCall(FinestLevelRead(lines, m->A, singular, m->pairwise, &m->finest));
  if (lines->grid && m->finest.separable) PetscCall(CollapsedStrength(m->finest.B, lines->grid, strength, smooth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  CoarseningMethod method;
  const char      *reason;
} MethodChoice;

static MethodChoice Choose(const AssembledMatrix *m, const Lines *lines, PetscBool smooth)
{
  const PCFracMGHierarchy kind = m->options->kind;

  if (kind == PC_FRACMG_HIERARCHY_GEOMETRIC) return (MethodChoice){COARSEN_GRID, "it was asked for"};
  if (kind == PC_FRACMG_HIERARCHY_AUTO && smooth)
    return (MethodChoice){COARSEN_GRID, "the couplings across the DMDA's lines are smooth, and of one shape"};
  if (m->pairwise)
    return (MethodChoice){COARSEN_PAIRWISE, kind ? "this is an M-matrix" : "this is an M-matrix, but not a smooth one on a DMDA"};
  if (m->nearNull) return (MethodChoice){COARSEN_ROWS, "the matrix has a near-null space"};
  if (lines->size > lines->dof && m->finest.separable)
    return (MethodChoice){COARSEN_LINES, "the couplings across the lines keep their proportions along them"};
  if (m->survey.unlike <= fewUnlike)
    return (MethodChoice){COARSEN_ROWS, "the options rule out aggregation, and there are no lines to keep"};
  if (lines->size > lines->dof)
    return (MethodChoice){COARSEN_ROWS, "this is no M-matrix, and the couplings across the lines vary along them"};
  return (MethodChoice){COARSEN_ROWS, "this is no M-matrix, and it has no lines of one size"};
}

/* Replaces the lines, and what was read by them. */
static PetscErrorCode FindOtherLines(AssembledMatrix *m, LineUse use, Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&m->finest.banded));
  PetscCall(MatDestroy(&m->finest.B));
  PetscCall(LinesDestroy(&hierarchy->lines));
  PetscCall(LinesCreate(m->pc, m->A, m->options->request, use, &hierarchy->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves m's matrices for the caller to destroy. */
static PetscErrorCode Build(AssembledMatrix *m, Hierarchy *hierarchy)
{
  PetscBool    smooth;
  MethodChoice choice;

  PetscFunctionBegin;
  if (m->options->precision == PC_FRACMG_PRECISION_DOUBLE) hierarchy->whyDouble = "that was asked for";
  else if (hierarchy->repairs.first.exceedsFloats) hierarchy->whyDouble = "they exceed the range of floats";
  PetscCall(Describe(m, hierarchy->repairs.symmetric));
  PetscCall(ReadByLines(m, hierarchy, &smooth));
  choice            = Choose(m, hierarchy->lines, smooth);
  hierarchy->reason = choice.reason;
  if (choice.method == COARSEN_PAIRWISE) {
    PetscCall(
      FindOtherLines(m, m->survey.forks > fewDisordered || m->survey.cut > fewDisordered ? USE_SMOOTHER : USE_ORDER, hierarchy));
    PetscCall(AggregatedBuild(m->A, m->options, (PetscBool)(m->survey.asymmetry <= negligibleAsymmetry), hierarchy));
  } else {
    if (hierarchy->lines->padded && (choice.method == COARSEN_ROWS || !m->finest.banded)) {
      PetscCall(FindOtherLines(m, USE_SMOOTHER, hierarchy));
      choice.method = COARSEN_ROWS;
    }
    PetscCall(SeparableBuild(m->A, m->options, choice.method, m->nearNull, &m->finest, hierarchy));
  }
  PetscCall(PetscInfo(m->pc, "The hierarchy is %s, because %s\n", hierarchy->description, hierarchy->reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginScratch(PC pc)
{
  const size_t bytesPerRow = 96;
  PetscInt     n;
  Mat          pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(MatGetLocalSize(pmat, &n, NULL));
  ScratchBegin(bytesPerRow * (size_t)PetscMax(n, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAssembled(PC pc, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  AssembledMatrix m = {.pc = pc, .options = options};
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(BeginScratch(pc));
  status = RepairsSetUp(pc, REPAIR_FOR_COARSENING, &hierarchy->repairs, &m.A);
  if (m.A && !status) status = Build(&m, hierarchy);
  else hierarchy->failure = hierarchy->repairs.flaw;
  ScratchEnd();
  PetscCall(MatDestroy(&m.finest.banded));
  PetscCall(MatDestroy(&m.finest.B));
  PetscCall(MatDestroy(&m.A));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateAssembled(PC pc, Hierarchy *hierarchy, PetscBool *stale)
{
  PetscErrorCode status;
  Mat            A = NULL;

  PetscFunctionBegin;
  PetscCall(BeginScratch(pc));
  status = RepairsSetUp(pc, REPAIR_FOR_COARSENING, &hierarchy->repairs, &A);
  if (!A) hierarchy->failure = hierarchy->repairs.flaw;
  *stale = (PetscBool)(A && hierarchy->repairs.moved);
  if (A && !*stale && !status)
    status =
      hierarchy->storage == STORAGE_SLICES ? AggregatedUpdate(A, hierarchy, stale) : SeparableUpdate(pc, A, hierarchy, stale);
  ScratchEnd();
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyAssembleInterpolations(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->level; level < hierarchy->level + hierarchy->n; level++) {
    if (level->bandTransfer && !level->P) PetscCall(SeparableAssembleInterpolation(level));
    if (level->slicedTransfer && !level->P) PetscCall(AggregatedAssembleInterpolation(level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
