#include "plugin/coarsen/pencils.h"
#include "plugin/coarsen/classical.h"
#include "mat/pencil/galerkin.h"
#include "plugin/coarsen/slivers.h"
#include "core/grid/coarsening.h"
#include "plugin/coarsen/poles.h"
#include "core/sys/collective.h"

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
static PetscErrorCode MaskInterpolation(Base *base, const Coarsening *c, Mat *P, PetscInt *coarseActive[])
{
  Mat      whole = *P;
  IS       rows, columns;
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GridLocalSize(c->coarse) + 1, coarseActive));
  PetscCall(FindActive(c, base->geometry.active, whole, *coarseActive));
  PetscCall(ListActive(base->comm, GridLocalSize(c->fine), base->geometry.active, &rows));
  PetscCall(ListActive(base->comm, GridLocalSize(c->coarse), *coarseActive, &columns));
  PetscCall(ISGetSize(columns, &N));
  *P = NULL;
  PetscCall(N ? MatCreateSubMatrix(whole, rows, columns, MAT_INITIAL_MATRIX, P) : PetscFree(*coarseActive));
  PetscCall(MatDestroy(&whole));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MeasureStrength(const BaseGeometry *geometry, PetscReal strength[3])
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
static PetscErrorCode CoarsenBox(Base *base, Mat *P, Base **coarser)
{
  BaseGeometry coarse = base->geometry;
  PetscReal    strength[3];
  PetscBool    directions[3];
  Coarsening   c;

  PetscFunctionBegin;
  MeasureStrength(&base->geometry, strength);
  if (!GridChooseDirections(base->geometry.grid, strength, directions)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarseningCreate(base->geometry.grid, directions, &c));
  PetscCall(CoarseningInterpolation(&c, P));
  if (coarse.active) PetscCall(MaskInterpolation(base, &c, P, &coarse.active));
  if (coarse.laplacian) PetscCall(BaseCreateLaplacian(c.coarse, coarser));
  else if (*P) {
    PetscCall(BaseGalerkin(base, *P, c.coarse, coarser));
    coarse.grid          = (*coarser)->geometry.grid;
    (*coarser)->geometry = coarse;
  }
  PetscCall(CoarseningReset(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenGeometrically(Base *base, CoarseBases *bases)
{
  PetscFunctionBegin;
  bases->method = "geometric";
  for (Base *level = base; level->N > GridCoarsestSize(base->geometry.grid); level = bases->base[bases->n++]) {
    PetscCall(CoarsenBox(level, &bases->P[bases->n], &bases->base[bases->n]));
    if (!bases->base[bases->n]) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bound rows stay on every level, so a level of which they are half can hardly shrink. */
static PetscErrorCode AddClassicalLevels(Base *base, CoarseBases *bases)
{
  const Base *fine = base;

  PetscFunctionBegin;
  while (fine->N > SMALL_LEVEL + 2 * fine->nbound && bases->n < MOST_LEVELS - 1) {
    Mat   *P      = &bases->P[bases->n];
    Base **coarse = &bases->base[bases->n];

    PetscCall(ClassicalInterpolation(fine, P));
    if (!*P) break;
    PetscCall(BaseGalerkin(fine, *P, NULL, coarse));
    (*coarse)->layered = fine->layered;
    PetscCall(BaseInheritBoundRows(fine, *P, *coarse));
    fine = bases->base[bases->n++];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropLevels(CoarseBases *bases)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MOST_LEVELS; l++) {
    PetscCall(BaseDestroy(&bases->base[l]));
    PetscCall(MatDestroy(&bases->P[l]));
  }
  bases->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows that thin cells bind stay on every level, unless the coarsest would then be too dear. */
static PetscErrorCode CoarsenClassically(Base *base, CoarseBases *bases)
{
  FactorCost cost;

  PetscFunctionBegin;
  bases->method = base->N > SMALL_LEVEL ? "classical" : "too small to coarsen";
  PetscCall(BaseFindBoundRows(base));
  PetscCall(AddClassicalLevels(base, bases));
  if (!base->nbound) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesEstimate(bases->n ? bases->base[bases->n - 1] : base, 0, &cost));
  if (cost.fits && cost.flops <= base->allowance) PetscFunctionReturn(PETSC_SUCCESS);
  BaseForgetBoundRows(base);
  base->thin = PETSC_TRUE;
  PetscCall(DropLevels(bases));
  PetscCall(AddClassicalLevels(base, bases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Borrow(Base *base, const HierarchyOptions *options, CoarseBases *bases)
{
  Mat K;

  PetscFunctionBegin;
  PetscCall(BaseGetMatrices(base, &K, NULL));
  PetscCall(AlgebraicInterpolations(K, options, &bases->n, bases->P, &bases->method));
  PetscCall(MatDestroy(&base->K)); /* a solve does not need the copy */
  for (PetscInt l = 0; l < bases->n; l++)
    PetscCall(BaseGalerkin(l ? bases->base[l - 1] : base, bases->P[l], NULL, &bases->base[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(Base *base, const HierarchyOptions *options, CoarseBases *bases)
{
  PetscFunctionBegin;
  if (bases->geometric) PetscFunctionReturn(CoarsenGeometrically(base, bases));
  PetscCall(AlgebraicIsRequested(options, &bases->borrowed));
  PetscCall(bases->borrowed ? Borrow(base, options, bases) : CoarsenClassically(base, bases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(ContainerContent content)
{
  CoarseBases *bases = ContainerContentPointer(content);

  PetscFunctionBegin;
  PetscCall(DropLevels(bases));
  PetscCall(PetscFree(bases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseBasesGet(Base *base, PetscBool geometric, const HierarchyOptions *options, const CoarseBases **result)
{
  CoarseBases   *bases;
  PetscBool      sameAMG;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (base->attachment) {
    PetscCall(PetscContainerGetPointer(base->attachment, (void **)result));
    PetscCall(PetscStrcmp((*result)->amg, options->amg, &sameAMG));
    if ((*result)->geometric == geometric && (geometric || sameAMG)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscContainerDestroy(&base->attachment));
  }
  PetscCall(PetscNew(&bases));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &base->attachment));
  PetscCall(PetscContainerSetPointer(base->attachment, bases));
  PetscCall(ContainerSetRelease(base->attachment, Release));
  bases->amg       = options->amg;
  bases->geometric = geometric;
  *result          = bases;
  status           = Coarsen(base, options, bases);
  if (status) PetscCall(PetscContainerDestroy(&base->attachment));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseBasesSuit(const Base *base, PetscBool *suit)
{
  const CoarseBases *bases;

  PetscFunctionBegin;
  *suit = PETSC_FALSE;
  if (!base->attachment) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerGetPointer(base->attachment, (void **)&bases));
  *suit = bases->geometric ? base->geometry.smooth : (PetscBool)!bases->borrowed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
