/*
  The geometric coarsener for a pencil on a box: semicoarsening with multilinear interpolation. Direction d couples with the
  strength a_d / h_d², and each level halves the directions that are about as strong as the strongest.
*/
#include "core/sys/collective.h"
#include "mat/pencil/galerkin.h"
#include "plugin/coarsen/coarsener.h"

static PetscErrorCode ListActive(const Grid *grid, const PetscInt active[], IS *list)
{
  const PetscInt n = GridLocalSize(grid);
  PetscInt      *indices, first, count = 0;

  PetscFunctionBegin;
  PetscCall(FirstOwned(grid->comm, n, &first));
  PetscCall(PetscMalloc1(n, &indices));
  for (PetscInt i = 0; i < n; i++)
    if (active[i]) indices[count++] = first + i;
  PetscCall(ISCreateGeneral(grid->comm, count, indices, PETSC_OWN_POINTER, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A coarse node is active if the fine node in its place is. Replaces P by its submatrix between active nodes, or by NULL if no
  coarse node is active.
*/
static PetscErrorCode MaskInterpolation(const Coarsening *c, const PetscInt active[], Mat *P, PetscInt *coarseActive[])
{
  const PetscInt n     = GridLocalSize(c->fine);
  Mat            whole = *P;
  IS             rows, columns;
  PetscInt       N, *kept, node[3];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &kept));
  PetscCall(PetscMalloc1(GridLocalSize(c->coarse) + 1, coarseActive)); /* never NULL, which would mean no mask */
  GridFirst(c->fine, node);
  for (PetscInt i = 0; i < n; i++, GridNext(c->fine, node)) kept[i] = active[i] && CoarseningKeeps(c, node);
  PetscCall(RestrictMarks(whole, kept, *coarseActive));
  PetscCall(PetscFree(kept));
  PetscCall(ListActive(c->fine, active, &rows));
  PetscCall(ListActive(c->coarse, *coarseActive, &columns));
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

static PetscErrorCode Accepts_Box(const CoarsenerContext *ctx, const CoarsenerLevel *finest, PetscBool *accepts)
{
  *accepts = (PetscBool)(ctx->geometric && finest->pencil);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetUp_Box(CoarsenerContext *ctx, const CoarsenerLevel *finest)
{
  ctx->report       = (CoarsenerReport){.method = "geometric", .sweeps = 1, .reliable = finest->pencil->geometry.smooth};
  ctx->coarsestSize = GridCoarsestSize(finest->pencil->geometry.grid);
  return PETSC_SUCCESS;
}

/* On nested grids the Laplacian's Galerkin product is the Laplacian of the coarse grid, which is cheaper to form. */
static PetscErrorCode Coarsen_Box(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse)
{
  PencilGeometry geometry = fine->pencil->geometry;
  Coarsening    *c        = &coarse->coarsening;
  PetscReal      strength[3];
  PetscBool      directions[3];

  PetscFunctionBegin;
  MeasureStrength(&geometry, strength);
  if (!GridChooseDirections(geometry.grid, strength, directions)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoarseningCreate(geometry.grid, directions, c));
  PetscCall(CoarseningInterpolation(c, &coarse->P));
  if (geometry.active) PetscCall(MaskInterpolation(c, fine->pencil->geometry.active, &coarse->P, &geometry.active));
  if (geometry.laplacian) PetscCall(PencilCreateLaplacian(c->coarse, &coarse->pencil));
  else if (coarse->P) {
    PetscCall(PencilGalerkin(fine->pencil, coarse->P, c->coarse, &coarse->pencil));
    geometry.grid            = coarse->pencil->geometry.grid;
    coarse->pencil->geometry = geometry;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Coarsener boxCoarsener = {.accepts = Accepts_Box, .setup = SetUp_Box, .coarsen = Coarsen_Box};
