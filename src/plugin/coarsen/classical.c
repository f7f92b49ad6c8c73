/*
  The classical algebraic coarsener for a pencil: strength of connection, a C/F splitting, extended+i interpolation and the Galerkin
  product. Unlike PETSc's algebraic multigrids it reads the pencil's own rows, and forms no AIJ matrix but P.
*/
#include "plugin/coarsen/classical.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/pencil/galerkin.h"
#include "plugin/coarsen/coarsener.h"

/* The data are the marks of the sliver nodes on the last level, or NULL. A level of which those are half can hardly shrink. */
static PetscErrorCode SetUp_Classical(CoarsenerContext *ctx, const CoarsenerLevel *finest)
{
  const char *method = finest->pencil->N > SMALL_LEVEL ? "classical" : "too small to coarsen";
  PetscInt   *slivers;

  PetscFunctionBegin;
  ctx->report = (CoarsenerReport){.method = method, .sweeps = 1, .reliable = PETSC_TRUE};
  PetscCall(SliversFind(finest->pencil, ctx->keepSlivers, &ctx->report.nslivers, &slivers));
  ctx->data         = slivers;
  ctx->coarsestSize = SMALL_LEVEL + 2 * ctx->report.nslivers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Classical(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse)
{
  const Pencil *pencil = fine->pencil;
  Splitting     splitting;
  PetscInt      N, ncolumns, *slivers;

  PetscFunctionBegin;
  PetscCall(SplittingCreate(pencil, ctx->data, &splitting));
  N = splitting.ncoarse;
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &N));
  PetscCall(AgglomeratedSize(pencil->comm, MIN_NODES_PER_RANK, splitting.ncoarse, &ncolumns));
  if (N > 0 && N < pencil->N) PetscCall(InterpolationCreate(pencil, splitting, ncolumns, &coarse->P));
  FreeHuge(splitting.threshold);
  FreeHuge(splitting.state);
  if (!coarse->P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilGalerkin(pencil, coarse->P, NULL, &coarse->pencil));
  coarse->pencil->gradedCells = pencil->gradedCells;
  if (!ctx->report.nslivers) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(ncolumns, &slivers));
  PetscCall(RestrictMarks(coarse->P, ctx->data, slivers));
  FreeHuge(ctx->data);
  ctx->data = slivers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset_Classical(CoarsenerContext *ctx)
{
  FreeHuge(ctx->data);
  return PETSC_SUCCESS;
}

const Coarsener classicalCoarsener = {.setup = SetUp_Classical, .coarsen = Coarsen_Classical, .reset = Reset_Classical};
