/*
  The hierarchy of an extension. Coarse bases depend on neither s nor V, so they stay with the fine base, and a new axis or
  potential finds them made.
*/
#include "grid/coarsening.h"
#include "mg/hierarchy.h"
#include "sparse/galerkin.h"
#include "sparse/reshape.h"
#include "support/collective.h"

static PetscErrorCode CoarsenByGalerkin(Base *base)
{
  Mat fine[2], coarse[2] = {NULL, NULL};

  PetscFunctionBegin;
  PetscCall(BaseGetMatrices(base, &fine[0], &fine[1]));
  PetscCall(Galerkin(2, fine, base->P, coarse));
  PetscCall(BaseDropMatrices(base));
  PetscCall(BaseCreateFromMatrices(coarse[0], coarse[1], &base->coarser));
  PetscCall(MatDestroy(&coarse[0]));
  PetscCall(MatDestroy(&coarse[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListActive(MPI_Comm comm, PetscInt n, const PetscInt active[], IS *list)
{
  PetscInt *indices, first, count = 0;

  PetscFunctionBegin;
  PetscCall(FirstOwned(comm, n, &first));
  PetscCall(PetscMalloc1(n, &indices));
  for (PetscInt i = 0; i < n; i++)
    if (active[i]) indices[count++] = first + i;
  PetscCall(ISCreateGeneral(comm, count, indices, PETSC_OWN_POINTER, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coarse node is active if the fine node in its place is. */
static PetscErrorCode FindActive(const Coarsening *c, const PetscInt active[], Mat P, PetscInt coarseActive[])
{
  PetscScalar *values;
  PetscInt     node[3];
  Vec          fine, coarse;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(P, &coarse, &fine));
  PetscCall(VecGetArrayWrite(fine, &values));
  GridFirst(c->fine, node);
  for (PetscInt i = 0; i < GridLocalSize(c->fine); i++, GridNext(c->fine, node)) values[i] = active[i] && CoarseningKeeps(c, node);
  PetscCall(VecRestoreArrayWrite(fine, &values));
  PetscCall(MatMultTranspose(P, fine, coarse));
  PetscCall(VecGetArray(coarse, &values));
  for (PetscInt i = 0; i < GridLocalSize(c->coarse); i++) coarseActive[i] = values[i] > 0;
  PetscCall(VecRestoreArray(coarse, &values));
  PetscCall(VecDestroy(&fine));
  PetscCall(VecDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the part of base->P between active nodes, or destroys it if no coarse node is one. */
static PetscErrorCode MaskInterpolation(Base *base, const Coarsening *c, PetscInt *coarseActive[])
{
  Mat      whole = base->P;
  IS       rows, columns;
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GridLocalSize(c->coarse) + 1, coarseActive));
  PetscCall(FindActive(c, base->geometry.active, whole, *coarseActive));
  PetscCall(ListActive(base->comm, GridLocalSize(c->fine), base->geometry.active, &rows));
  PetscCall(ListActive(base->comm, GridLocalSize(c->coarse), *coarseActive, &columns));
  PetscCall(ISGetSize(columns, &N));
  base->P = NULL;
  PetscCall(N ? MatCreateSubMatrix(whole, rows, columns, MAT_INITIAL_MATRIX, &base->P) : PetscFree(*coarseActive));
  PetscCall(MatDestroy(&whole));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MeasureStrength(const Geometry *geometry, PetscReal strength[3])
{
  for (int d = 0; d < 3; d++) {
    const Direction *along  = &geometry->grid->along[d];
    PetscReal        length = 0, cells = 0;

    for (PetscInt i = 0; i <= along->n; i++) {
      length += along->width[i];
      cells += along->width[i] > 0;
    }
    strength[d] = along->n > 1 ? geometry->diffusion[d] * PetscSqr(cells / length) : 0;
  }
}

/* On nested grids the Laplacian's Galerkin product is the Laplacian of the coarse grid. */
static PetscErrorCode CoarsenBox(Base *base)
{
  Geometry   coarse = base->geometry;
  PetscReal  strength[3];
  PetscBool  directions[3];
  Coarsening c;

  PetscFunctionBegin;
  MeasureStrength(&base->geometry, strength);
  if (!GridChooseDirections(base->geometry.grid, strength, directions)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarseningCreate(base->geometry.grid, directions, &c));
  PetscCall(CoarseningInterpolation(&c, &base->P));
  if (coarse.active) PetscCall(MaskInterpolation(base, &c, &coarse.active));
  if (coarse.laplacian) PetscCall(BaseCreateLaplacian(c.coarse, &base->coarser));
  else if (base->P) {
    PetscCall(CoarsenByGalerkin(base));
    PetscCall(GridDuplicate(c.coarse, &coarse.grid));
    base->coarser->geometry = coarse;
  }
  PetscCall(CoarseningReset(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenBase(Base *base, PetscBool geometric, PC owner)
{
  Mat         P[MOST_LEVELS], K;
  PetscInt    n;
  const char *name = "geometric";

  PetscFunctionBegin;
  if (base->recipe && geometric == (strcmp(base->recipe, name) == 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BaseDestroy(&base->coarser));
  PetscCall(MatDestroy(&base->P));
  if (geometric) {
    for (Base *level = base; level && level->N > GridCoarsestSize(base->geometry.grid); level = level->coarser)
      PetscCall(CoarsenBox(level));
  } else {
    Base *level = base;

    PetscCall(BaseGetMatrices(base, &K, NULL));
    PetscCall(AlgebraicInterpolations(K, owner, &n, P, &name));
    for (PetscInt l = 0; l < n; l++, level = level->coarser) {
      level->P = P[l];
      PetscCall(CoarsenByGalerkin(level));
    }
  }
  base->recipe = name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the level below the last, on the same axis or on every second point of it. */
static PetscErrorCode AddLevel(Hierarchy *hierarchy, PetscBool full)
{
  Level         *fine = &hierarchy->level[hierarchy->n - 1], *coarse = &hierarchy->level[hierarchy->n++];
  ExtensionParts parts;
  Axis          *axis = NULL;
  PetscReal     *share;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(fine->A, &parts));
  fine->baseP = parts.base->P;
  PetscCall(PetscObjectReference((PetscObject)fine->baseP));
  if (full) {
    PetscCall(PetscMalloc1(parts.axis->m, &share));
    PetscCall(AxisCoarsen(parts.axis, &axis, share));
    PetscCall(MatKronecker(fine->baseP, parts.axis->m, axis->m, share, &fine->P));
    PetscCall(PetscFree(share));
  } else {
    PetscCall(MatCreateMAIJ(fine->baseP, parts.axis->m, &fine->P));
    PetscCall(TransferCreate(fine->baseP, parts.axis->m, &fine->transfer));
  }
  coarse->lineSize = axis ? axis->m : parts.axis->m;
  PetscCall(ExtensionCreate(parts.base->coarser, axis ? axis : parts.axis, &coarse->A));
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second sweep pays where one leaves much: on trilinear mass matrices, at jumps in V, and with aggregated interpolations. */
static PetscInt ChooseSweeps(const ExtensionParts *parts)
{
  const Grid *grid = parts->base->geometry.grid;

  return parts->V || (grid && grid->dim == 3) || !strcmp(parts->base->recipe, "GAMG") ? 2 : 1;
}

PetscErrorCode HierarchyBuildExtension(Mat A, const HierarchyOptions *options, Hierarchy *hierarchy)
{
  MPI_Comm       comm = PetscObjectComm((PetscObject)A);
  ExtensionParts parts;
  PetscBool      geometric, stale;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  geometric = (PetscBool)(options->kind == HIERARCHY_GEOMETRIC || (options->kind == HIERARCHY_AUTO && parts.base->geometry.smooth));
  PetscCheck(parts.base->geometry.grid || !geometric, comm, PETSC_ERR_SUP,
             "-pc_fracmg_hierarchy geometric needs a box; use auto or algebraic");
  PetscCheck(!options->full || parts.axis->logY || parts.axis->m == 1, comm, PETSC_ERR_SUP,
             "-pc_fracmg_coarsen full needs -frac_axis graded, modified or uniform; the fitted axis has no mesh to coarsen");
  PetscCall(CoarsenBase(parts.base, geometric, options->owner));
  PetscCall(PetscObjectReference((PetscObject)A));
  hierarchy->level[hierarchy->n++] = (Level){.A = A, .lineSize = parts.axis->m};
  for (const Base *base = parts.base; base->coarser && HierarchyHasRoom(hierarchy, options); base = base->coarser)
    PetscCall(AddLevel(hierarchy, (PetscBool)(options->full && parts.axis->logY)));
  PetscCall(
    PetscSNPrintf(hierarchy->description, sizeof(hierarchy->description), geometric ? "%s" : "algebraic (%s)", parts.base->recipe));
  hierarchy->sweeps = ChooseSweeps(&parts);
  PetscCall(HierarchyUpdateExtension(hierarchy, &stale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUpdateExtension(Hierarchy *hierarchy, PetscBool *stale)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(hierarchy->level[0].A, &parts));
  *stale = (PetscBool)(ChooseSweeps(&parts) > hierarchy->sweeps);
  for (const Level *level = hierarchy->level; !*stale && level + 1 < hierarchy->level + hierarchy->n; level++) {
    Mat V = NULL;

    PetscCall(ExtensionGetParts(level->A, &parts));
    if (parts.V) PetscCall(Galerkin(1, &parts.V, level->baseP, &V));
    PetscCall(ExtensionSetPotential(level[1].A, V));
    PetscCall(MatDestroy(&V));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
