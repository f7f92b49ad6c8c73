/* The table of coarseners, and the loop that builds the levels of every hierarchy. */
#include "plugin/coarsen/coarsener.h"
#include "core/sys/memory.h"

extern const Coarsener boxCoarsener, weightedCoarsener, pairwiseCoarsener, petscCoarsener, classicalCoarsener;

/* In order of precedence. The last accepts every request. */
static const Coarsener *const coarseners[] = {
  &boxCoarsener,       /* geometric, for a pencil */
  &weightedCoarsener,  /* geometric, for a matrix */
  &pairwiseCoarsener,  /* algebraic, for an M-matrix */
  &petscCoarsener,     /* algebraic, for any other matrix, or on request */
  &classicalCoarsener, /* algebraic, for a pencil */
};

static PetscErrorCode CoarsenerLevelReset(CoarsenerLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PencilDestroy(&level->pencil));
  PetscCall(MatDestroy(&level->A));
  PetscCall(MatDestroy(&level->P));
  FreeHuge(level->aggregates.ofRow);
  PetscCall(CoarseningReset(&level->coarsening));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the last two levels for the caller to reset, also after an error. */
static PetscErrorCode BuildLevels(const Coarsener *coarsener, CoarsenerContext *ctx, CoarsenerLevel *fine, CoarsenerLevel *coarse,
                                  AddLevelFn *add, void *levels)
{
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(coarsener->setup(ctx, fine));
  if (fine->pencil) N = fine->pencil->N;
  else PetscCall(MatGetSize(fine->A, &N, NULL));
  for (PetscInt n = 1; n < MAX_LEVELS && N > ctx->coarsestSize; n++) {
    PetscCall(coarsener->coarsen(ctx, fine, coarse));
    if (!coarse->P && !coarse->A) break;
    ctx->report.truncated = (PetscBool)(n == ctx->maxLevels);
    if (ctx->report.truncated) break;
    PetscCall(add(levels, coarse));
    PetscCall(MatGetSize(coarse->P ? coarse->P : coarse->A, NULL, &N));
    PetscCall(CoarsenerLevelReset(fine));
    *fine   = *coarse;
    *coarse = (CoarsenerLevel){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsenerRun(CoarsenerContext *ctx, CoarsenerLevel finest, AddLevelFn *add, void *levels)
{
  const Coarsener *coarsener = NULL;
  PetscBool        accepts   = PETSC_FALSE;
  CoarsenerLevel   coarse    = {0};
  PetscErrorCode   status;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(coarseners) && !accepts; i++) {
    coarsener = coarseners[i];
    if (coarsener->accepts) PetscCall(coarsener->accepts(ctx, &finest, &accepts));
    else accepts = PETSC_TRUE;
  }
  status = BuildLevels(coarsener, ctx, &finest, &coarse, add, levels);
  if (coarsener->reset) PetscCall(coarsener->reset(ctx));
  PetscCall(CoarsenerLevelReset(&finest));
  PetscCall(CoarsenerLevelReset(&coarse));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestrictMarks(Mat P, const PetscInt fine[], PetscInt coarse[])
{
  PetscScalar *values;
  PetscInt     nfine, ncoarse;
  Vec          x, y;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(P, &nfine, &ncoarse));
  PetscCall(MatCreateVecs(P, &y, &x));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = 0; i < nfine; i++) values[i] = (PetscReal)fine[i];
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatMultTranspose(P, x, y));
  PetscCall(VecGetArray(y, &values));
  for (PetscInt i = 0; i < ncoarse; i++) coarse[i] = values[i] > 0;
  PetscCall(VecRestoreArray(y, &values));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
