#include "plugin/coarsen/pencils.h"
#include "core/grid/coarsening.h"
#include "core/sys/collective.h"
#include "mat/pencil/galerkin.h"
#include "plugin/coarsen/coarsen.h"
#include "plugin/coarsen/poles.h"
#include "plugin/coarsen/slivers.h"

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

/* Keeps the part of P between active nodes, or destroys it if no coarse node is one. */
static PetscErrorCode MaskInterpolation(Pencil *pencil, const Coarsening *c, Mat *P, PetscInt *coarseActive[])
{
  Mat      whole = *P;
  IS       rows, columns;
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GridLocalSize(c->coarse) + 1, coarseActive));
  PetscCall(FindActive(c, pencil->geometry.active, whole, *coarseActive));
  PetscCall(ListActive(pencil->comm, GridLocalSize(c->fine), pencil->geometry.active, &rows));
  PetscCall(ListActive(pencil->comm, GridLocalSize(c->coarse), *coarseActive, &columns));
  PetscCall(ISGetSize(columns, &N));
  *P = NULL;
  PetscCall(N ? MatCreateSubMatrix(whole, rows, columns, MAT_INITIAL_MATRIX, P) : PetscFree(*coarseActive));
  PetscCall(MatDestroy(&whole));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MeasureStrength(const PencilGeometry *geometry, PetscReal strength[3])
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
static PetscErrorCode CoarsenBox(Pencil *pencil, Mat *P, Pencil **coarser)
{
  PencilGeometry coarse = pencil->geometry;
  PetscReal      strength[3];
  PetscBool      directions[3];
  Coarsening     c;

  PetscFunctionBegin;
  MeasureStrength(&pencil->geometry, strength);
  if (!GridChooseDirections(pencil->geometry.grid, strength, directions)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarseningCreate(pencil->geometry.grid, directions, &c));
  PetscCall(CoarseningInterpolation(&c, P));
  if (coarse.active) PetscCall(MaskInterpolation(pencil, &c, P, &coarse.active));
  if (coarse.laplacian) PetscCall(PencilCreateLaplacian(c.coarse, coarser));
  else if (*P) {
    PetscCall(PencilGalerkin(pencil, *P, c.coarse, coarser));
    coarse.grid          = (*coarser)->geometry.grid;
    (*coarser)->geometry = coarse;
  }
  PetscCall(CoarseningReset(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenGeometrically(Pencil *pencil, CoarsePencils *pencils)
{
  PetscFunctionBegin;
  pencils->method = "geometric";
  for (Pencil *level = pencil; level->N > GridCoarsestSize(pencil->geometry.grid); level = pencils->pencil[pencils->n++]) {
    PetscCall(CoarsenBox(level, &pencils->P[pencils->n], &pencils->pencil[pencils->n]));
    if (!pencils->pencil[pencils->n]) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bound rows stay on every level, so a level of which they are half can hardly shrink. */
static PetscErrorCode AddClassicalLevels(Pencil *pencil, CoarsePencils *pencils)
{
  const Pencil *fine = pencil;

  PetscFunctionBegin;
  while (fine->N > SMALL_LEVEL + 2 * fine->nbound && pencils->n < MAX_LEVELS - 1) {
    Mat     *P      = &pencils->P[pencils->n];
    Pencil **coarse = &pencils->pencil[pencils->n];

    PetscCall(ClassicalInterpolation(fine, P));
    if (!*P) break;
    PetscCall(PencilGalerkin(fine, *P, NULL, coarse));
    (*coarse)->gradedCells = fine->gradedCells;
    PetscCall(PencilInheritBoundRows(fine, *P, *coarse));
    fine = pencils->pencil[pencils->n++];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropLevels(CoarsePencils *pencils)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) {
    PetscCall(PencilDestroy(&pencils->pencil[l]));
    PetscCall(MatDestroy(&pencils->P[l]));
  }
  pencils->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows that thin cells bind stay on every level, unless the coarsest would then be too dear. */
static PetscErrorCode CoarsenClassically(Pencil *pencil, CoarsePencils *pencils)
{
  FactorCost cost;

  PetscFunctionBegin;
  pencils->method = pencil->N > SMALL_LEVEL ? "classical" : "too small to coarsen";
  PetscCall(PencilFindBoundRows(pencil, (PetscBool)(pencils->flopBudget > 0)));
  PetscCall(AddClassicalLevels(pencil, pencils));
  pencils->nslivers = pencil->nbound;
  if (!pencil->nbound) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesEstimate(pencils->n ? pencils->pencil[pencils->n - 1] : pencil, 0, &cost));
  if (cost.fits && cost.flops <= pencils->flopBudget) PetscFunctionReturn(PETSC_SUCCESS);
  PencilForgetBoundRows(pencil);
  pencils->nslivers   = 0;
  pencils->overBudget = PETSC_TRUE;
  PetscCall(DropLevels(pencils));
  PetscCall(AddClassicalLevels(pencil, pencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Borrow(Pencil *pencil, const HierarchyOptions *options, CoarsePencils *pencils)
{
  Mat K;

  PetscFunctionBegin;
  PetscCall(PencilGetMatrices(pencil, &K, NULL));
  PetscCall(AlgebraicInterpolations(K, options, &pencils->n, pencils->P, &pencils->method));
  PetscCall(MatDestroy(&pencil->K)); /* a solve does not need the copy */
  for (PetscInt l = 0; l < pencils->n; l++)
    PetscCall(PencilGalerkin(l ? pencils->pencil[l - 1] : pencil, pencils->P[l], NULL, &pencils->pencil[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(Pencil *pencil, const HierarchyOptions *options, CoarsePencils *pencils)
{
  PetscFunctionBegin;
  if (pencils->geometric) PetscFunctionReturn(CoarsenGeometrically(pencil, pencils));
  PetscCall(AlgebraicIsRequested(options, &pencils->borrowed));
  PetscCall(pencils->borrowed ? Borrow(pencil, options, pencils) : CoarsenClassically(pencil, pencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(ContainerContent content)
{
  CoarsePencils *pencils = ContainerContentPointer(content);

  PetscFunctionBegin;
  PetscCall(DropLevels(pencils));
  PetscCall(PetscFree(pencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsePencilsGet(Pencil *pencil, PetscBool geometric, PetscReal flopBudget, const HierarchyOptions *options,
                                const CoarsePencils **result)
{
  CoarsePencils *pencils;
  PetscBool      sameAMG, sameBudget;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (pencil->attachment) {
    PetscCall(PetscContainerGetPointer(pencil->attachment, (void **)result));
    PetscCall(PetscStrcmp((*result)->amg, options->amg, &sameAMG));
    sameBudget = (PetscBool)(!pencil->slivers || (*result)->flopBudget == flopBudget);
    if ((*result)->geometric == geometric && (geometric || (sameAMG && sameBudget))) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscContainerDestroy(&pencil->attachment));
  }
  PencilForgetBoundRows(pencil);
  PetscCall(PetscNew(&pencils));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &pencil->attachment));
  PetscCall(PetscContainerSetPointer(pencil->attachment, pencils));
  PetscCall(ContainerSetRelease(pencil->attachment, Release));
  pencils->amg        = options->amg;
  pencils->geometric  = geometric;
  pencils->flopBudget = flopBudget;
  *result             = pencils;
  status              = Coarsen(pencil, options, pencils);
  if (status) PetscCall(PetscContainerDestroy(&pencil->attachment));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsePencilsSuit(const Pencil *pencil, PetscBool *suit)
{
  const CoarsePencils *pencils;

  PetscFunctionBegin;
  *suit = PETSC_FALSE;
  if (!pencil->attachment) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerGetPointer(pencil->attachment, (void **)&pencils));
  *suit = pencils->geometric ? pencil->geometry.smooth : (PetscBool)!pencils->borrowed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
