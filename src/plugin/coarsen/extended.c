/*
  The hierarchy of an extension. With semicoarsening every level has the same axis over a coarser pencil, and the interpolation is
  P ⊗ I. Full coarsening halves the axis too.
*/
#include "core/sparse/reshape.h"
#include "plugin/coarsen/pencils.h"

/* Adds the level below the last, on the same axis or on every second point of it. */
static PetscErrorCode AddLevel(Hierarchy *hierarchy, Pencil *pencil, Mat P, PetscBool full)
{
  Level         *fine = &hierarchy->level[hierarchy->n - 1], *coarse = &hierarchy->level[hierarchy->n++];
  ExtensionParts parts;
  Axis          *axis = NULL;
  PetscReal     *share;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(fine->A, &parts));
  fine->pencilP = P;
  PetscCall(PetscObjectReference((PetscObject)fine->pencilP));
  if (full) {
    PetscCall(PetscMalloc1(parts.axis->m, &share));
    PetscCall(AxisCoarsen(parts.axis, &axis, share));
    PetscCall(KroneckerProduct(fine->pencilP, parts.axis->m, axis->m, share, &fine->P));
    PetscCall(PetscFree(share));
  } else {
    PetscCall(MatCreateMAIJ(fine->pencilP, parts.axis->m, &fine->P));
    PetscCall(TransferCreate(fine->pencilP, parts.axis->m, &fine->transfer));
  }
  coarse->lineSize = axis ? axis->m : parts.axis->m;
  PetscCall(ExtensionCreate(pencil, axis ? axis : parts.axis, parts.instructions, &coarse->A));
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Below this share of the symbol's largest value, V varies the solution only over many cells, even where it jumps. */
static const PetscReal mildPotential = 0.125;

/* A second sweep pays where one smooths poorly: on trilinear mass matrices, on thin or graded cells, and at jumps in V. */
static PetscErrorCode ChooseSweeps(const Hierarchy *hierarchy, PetscInt *sweeps)
{
  Mat            A = hierarchy->level->A;
  ExtensionParts parts;
  Diagonals      diagonals;
  PetscBool      trilinear, largePotential;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  PetscCall(ExtensionGetDiagonals(A, &diagonals));
  trilinear      = (PetscBool)(parts.pencil->geometry.grid && parts.pencil->geometry.grid->dim == 3);
  largePotential = (PetscBool)(parts.V && diagonals.largestV >= mildPotential * AxisSymbol(parts.axis, parts.axis->hi));
  *sweeps        = trilinear || parts.pencil->thin || parts.pencil->gradedCells || largePotential ? 2 : hierarchy->minSweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An axis whose symbol spans this ratio has conductances so unequal that a factorisation in its nodes loses the small ones. */
static const PetscReal stiffAxis = 1e11;

static PetscBool IsStiff(const Axis *axis)
{
  return (PetscBool)(axis->lo > 0 && AxisSymbol(axis, axis->hi) > stiffAxis * AxisSymbol(axis, axis->lo));
}

/*
  The coarsest level is factored pole by pole if sliver nodes make it large, since that is far cheaper, or if the axis is stiff,
  since that loses no accuracy. It is not the default, because it replaces V by its mean.
*/
static PetscErrorCode ChooseCoarsest(const Hierarchy *hierarchy, PetscBool *byPoles)
{
  const Modes   *modes = NULL;
  ExtensionParts finest, last;
  PetscBool      small;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(hierarchy->level->A, &finest));
  PetscCall(ExtensionGetParts(HierarchyLevel(hierarchy, 0)->A, &last));
  small = (PetscBool)(last.pencil->N <= MAX_COARSEST_EXTENDED);
  if ((small && IsStiff(finest.axis)) || hierarchy->keepsSlivers)
    PetscCall(ExtensionGetModes(HierarchyLevel(hierarchy, 0)->A, &modes));
  *byPoles = (PetscBool)(modes != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenPotential(const Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (const Level *level = hierarchy->level; level + 1 < hierarchy->level + hierarchy->n; level++)
    PetscCall(ExtensionCoarsenPotential(level->A, level->pencilP, level[1].A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyMayFactor(Mat A, const HierarchyOptions *options, PetscBool *may)
{
  const PetscBool chosen =
    (PetscBool)(options->kind != PC_FRACMG_HIERARCHY_AUTO || options->full || options->point || options->levels || options->amg);
  const Modes   *modes = NULL;
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  if (parts.pencil && !parts.pencil->geometry.smooth && !chosen) PetscCall(ExtensionGetModes(A, &modes));
  *may = (PetscBool)(modes != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildExtension(Mat A, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  MPI_Comm             comm = PetscObjectComm((PetscObject)A);
  ExtensionParts       parts;
  const CoarsePencils *pencils;
  PetscBool            geometric;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  geometric = (PetscBool)(options->kind == PC_FRACMG_HIERARCHY_GEOMETRIC ||
                          (options->kind == PC_FRACMG_HIERARCHY_AUTO && parts.pencil->geometry.smooth));
  PetscCheck(parts.pencil->geometry.grid || !geometric, comm, PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a box; use auto or algebraic");
  PetscCheck(!options->full || parts.axis->logY || parts.axis->m == 1, comm, PETSC_ERR_SUP,
             "-pc_fracmg_coarsen full needs -frac_axis graded, modified or uniform; the fitted axis has no mesh to coarsen");
  PetscCall(PetscObjectReference((PetscObject)A));
  hierarchy->level[hierarchy->n++] = (Level){.A = A, .lineSize = parts.axis->m};
  if (FallbackFactors(parts.fallback)) PetscCall(HierarchyMayFactor(A, options, &hierarchy->factored));
  hierarchy->byPoles = (PetscBool)(hierarchy->factored && parts.fallback.choice == FALLBACK_DIRECT);
  if (hierarchy->factored)
    PetscFunctionReturn(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description),
                                      "none, because multigrid does not suit %s",
                                      hierarchy->byPoles ? "K; one factorisation per pole" : "V; the whole extension is factored"));
  PetscCall(CoarsePencilsGet(parts.pencil, geometric, parts.fallback.flopBudget, options, &pencils));
  hierarchy->keepsSlivers = (PetscBool)(pencils->report.nslivers > 0);
  hierarchy->minSweeps    = pencils->report.sweeps;
  for (PetscInt l = 0; l < pencils->n && hierarchy->n != options->levels; l++)
    PetscCall(AddLevel(hierarchy, pencils->pencil[l], pencils->P[l], (PetscBool)(options->full && parts.axis->logY)));
  hierarchy->complete = (PetscBool)(hierarchy->n > pencils->n);
  PetscCall(PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), geometric ? "%s" : "algebraic (%s)",
                          pencils->report.method));
  PetscCall(ChooseSweeps(hierarchy, &hierarchy->sweeps));
  PetscCall(ChooseCoarsest(hierarchy, &hierarchy->byPoles));
  PetscCall(CoarsenPotential(hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateExtension(Hierarchy *hierarchy, PetscBool *stale)
{
  PetscInt  sweeps  = 0;
  PetscBool byPoles = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ChooseSweeps(hierarchy, &sweeps));
  PetscCall(ChooseCoarsest(hierarchy, &byPoles));
  *stale = (PetscBool)(!hierarchy->factored && (sweeps != hierarchy->sweeps || byPoles != hierarchy->byPoles));
  if (!*stale) PetscCall(CoarsenPotential(hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
