/* The coarsener that sets up PETSc's BoomerAMG or GAMG, and takes its interpolations. */
#include "core/sparse/reshape.h"
#include "core/sys/collective.h"
#include "mat/pencil/galerkin.h"
#include "plugin/coarsen/coarsener.h"

/*
  Only the interpolations are wanted, so the smoothers and the coarse solver are the cheapest to set up. A decimal point
  would be misread in some locales.
*/
static const char defaults[] =
  "-pc_hypre_type boomeramg -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
  "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 4e-1 -pc_hypre_boomeramg_max_levels 40 "
  "-pc_hypre_boomeramg_relax_type_all Jacobi -pc_hypre_boomeramg_no_CF "
  "-pc_gamg_threshold_scale 5e-1 -pc_gamg_aggressive_coarsening 0 -pc_gamg_coarse_eq_limit 20 "
  "-pc_gamg_use_sa_esteig 0";

/* An entry of a collapsed matrix stands for a whole block, so sparse coarse levels matter more. */
static const char sparser[] = "-pc_hypre_boomeramg_P_max 3 -pc_hypre_boomeramg_strong_threshold 3e-1";

/* GAMG drops the couplings that are below this many ten-thousandths of a typical strongest one. */
static const PetscReal weakCoupling = 4500;

/* The interpolations, finest first. Those before `next` have been handed out. */
typedef struct {
  PetscInt n, next;
  Mat      P[MAX_LEVELS];
} InterpolationList;

/* The mean over the rows of the largest off-diagonal entry, relative to the diagonal. */
static PetscErrorCode TypicalCoupling(Mat A, PetscReal *coupling)
{
  PetscReal sums[2] = {0, 0};
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  for (PetscInt i = 0; i < rows.n; i++) {
    const PetscReal diagonal = PetscAbsScalar(RowsDiagonal(&rows, i));
    PetscReal       largest  = 0;

    for (PetscInt k = 0; k < RowsLength(&rows, i); k++)
      if (RowsEntry(&rows, i, k).slot != i) largest = PetscMax(largest, PetscAbsScalar(RowsEntry(&rows, i, k).value));
    sums[0] += largest > 0 ? largest / PetscMax(diagonal, largest) : 0;
    sums[1] += largest > 0;
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)A), MPIU_SUM, 2, sums));
  *coupling = sums[0] / PetscMax(sums[1], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the options under the prefix <owner's>pc_fracmg_amg_ into a database, without that prefix. */
static PetscErrorCode CopyUserOptions(PC owner, PetscOptions own)
{
  const char  *prefix;
  char         stem[256], name[256];
  PetscOptions users;
  char        *all;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(owner, &prefix));
  PetscCall(PetscObjectGetOptions((PetscObject)owner, &users));
  PetscCall(PetscSNPrintf(stem, sizeof(stem), "-%spc_fracmg_amg_", prefix ? prefix : ""));
  PetscCall(PetscOptionsGetAll(users, &all));
  for (char *rest = all, *word; (word = strsep(&rest, " "));) {
    const char *value;
    PetscBool   given;

    if (strncmp(word, stem, strlen(stem)) != 0) continue;
    PetscCall(PetscOptionsFindPair(users, NULL, word, &value, &given));
    PetscCall(PetscSNPrintf(name, sizeof(name), "-%s", word + strlen(stem)));
    if (given) PetscCall(PetscOptionsSetValue(own, name, value));
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Neither has setters for all of these in every release, so they go through an options database of their own. GAMG's threshold
  is relative to the diagonal, so no one value suits all stencils.
*/
static PetscErrorCode Configure(PC amg, Mat A, const CoarsenerContext *ctx, PetscOptions own)
{
  const HierarchyOptions *options = ctx->options;
  char                    text[128];
  PetscReal               coupling = 0;
  MatNullSpace            nearNull;

  PetscFunctionBegin;
  PetscCall(TypicalCoupling(A, &coupling));
  PetscCall(MatGetNearNullSpace(A, &nearNull)); /* only GAMG interpolates it */
  PetscCall(PetscSNPrintf(text, sizeof(text), "-pc_type %s -pc_gamg_threshold %de-4", nearNull ? PCGAMG : PREFERRED_AMG,
                          (int)(weakCoupling * coupling)));
  PetscCall(PetscOptionsInsertString(own, defaults));
  if (ctx->collapsed) PetscCall(PetscOptionsInsertString(own, sparser));
  PetscCall(PetscOptionsInsertString(own, text));
  PetscCall(CopyUserOptions(options->owner, own));
  if (options->amg) PetscCall(PetscOptionsSetValue(own, "-pc_type", options->amg));
  PetscCall(PetscOptionsGetString(own, NULL, "-pc_type", text, sizeof(text), NULL));
  PetscCheck(!strcmp(text, PCGAMG) || !strcmp(text, PREFERRED_AMG), PetscObjectComm((PetscObject)amg), PETSC_ERR_USER_INPUT,
             "-pc_fracmg_amg_pc_type %s: choose gamg, or hypre if PETSc has it", text);
  PetscCall(PetscObjectSetOptions((PetscObject)amg, own));
  PetscCall(PCSetFromOptions(amg));
  PetscCall(PCSetOptionsPrefix(amg, "pc_fracmg_amg_")); /* keeps the user's -mg_levels_ options from GAMG's own smoothers */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops before an empty level, and agglomerates the small ones. */
static PetscErrorCode TakeInterpolations(PC amg, Mat A, CoarsenerContext *ctx)
{
  InterpolationList *list = ctx->data;
  PetscInt           nlevels, N, nrows, ncolumns;
  PetscBool          gamg;
  Mat               *found;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)amg, PCGAMG, &gamg));
  ctx->report.method = gamg ? "GAMG" : "BoomerAMG";
  ctx->report.sweeps = gamg ? 2 : 1; /* aggregation coarsens faster, and leaves more to the smoother */
  PetscCall(PCGetInterpolations(amg, &nlevels, &found));
  PetscCall(MatGetLocalSize(A, &nrows, NULL));
  for (PetscInt l = nlevels - 2; l >= 0; l--) {
    PetscCall(MatGetSize(found[l], NULL, &N));
    if (N > 0 && list->n == nlevels - 2 - l && list->n < MAX_LEVELS) {
      PetscCall(MatGetLocalSize(found[l], NULL, &ncolumns));
      PetscCall(AgglomeratedSize(PetscObjectComm((PetscObject)A), MIN_NODES_PER_RANK, ncolumns, &ncolumns));
      PetscCall(RenumberMat(found[l], NULL, nrows, NULL, ncolumns, &list->P[list->n++]));
      nrows = ncolumns;
    }
    PetscCall(MatDestroy(&found[l]));
  }
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG would put a Dirichlet row whose column is kept into an aggregate, so it gets a copy without such columns. */
static PetscErrorCode SetOperator(PC amg, Mat A)
{
  PetscInt  n = 0, *fixed;
  PetscBool gamg, any;
  Rows      rows;
  Mat       copy = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)amg, PCGAMG, &gamg));
  if (!gamg) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(A, &rows));
  PetscCall(PetscMalloc1(rows.n, &fixed));
  for (PetscInt i = 0, k; i < rows.n; i++) {
    for (k = 0; k < RowsLength(&rows, i) && (RowsEntry(&rows, i, k).slot == i || RowsEntry(&rows, i, k).value == 0);) k++;
    if (k == RowsLength(&rows, i)) fixed[n++] = rows.firstColumn + i;
  }
  PetscCall(RowsRestore(&rows));
  any = (PetscBool)(n > 0);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)A), &any));
  if (any) {
    MatNullSpace nearNull;

    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
    PetscCall(MatZeroRowsColumns(copy, n, fixed, 1, NULL, NULL));
    PetscCall(MatGetNearNullSpace(A, &nearNull));
    PetscCall(MatSetNearNullSpace(copy, nearNull));
    PetscCall(PCSetOperators(amg, copy, copy));
  }
  PetscCall(MatDestroy(&copy));
  PetscCall(PetscFree(fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindInterpolations(Mat A, CoarsenerContext *ctx)
{
  PetscOptions   own = NULL;
  PetscErrorCode status;
  PC             amg;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &amg));
  PetscCall(PCSetOperators(amg, A, A));
  PetscCall(PetscOptionsCreate(&own));
  status = Configure(amg, A, ctx, own);
  if (!status) status = SetOperator(amg, A);
  if (!status) status = PCSetUp(amg);
  if (!status) status = TakeInterpolations(amg, A, ctx);
  PetscCall(PCDestroy(&amg));
  PetscCall(PetscOptionsDestroy(&own));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AsksForPetscAMG(const HierarchyOptions *options, PetscBool *asks)
{
  PetscOptions own;
  PetscInt     given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&own));
  PetscCall(CopyUserOptions(options->owner, own));
  PetscCall(PetscOptionsAllUsed(own, &given)); /* counts the unused ones */
  PetscCall(PetscOptionsDestroy(&own));
  *asks = (PetscBool)(options->amg || given > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes every matrix, but a pencil only on request. */
static PetscErrorCode Accepts_Petsc(const CoarsenerContext *ctx, const CoarsenerLevel *finest, PetscBool *accepts)
{
  *accepts = PETSC_TRUE;
  return finest->A ? PETSC_SUCCESS : AsksForPetscAMG(ctx->options, accepts);
}

static PetscErrorCode SetUp_Petsc(CoarsenerContext *ctx, const CoarsenerLevel *finest)
{
  InterpolationList *list;
  Mat                A = finest->A;
  PetscInt           N;

  PetscFunctionBegin;
  PetscCall(PetscNew(&list));
  ctx->data   = list;
  ctx->report = (CoarsenerReport){.method = "too small to coarsen", .sweeps = 1};
  if (finest->pencil) PetscCall(PencilGetMatrices(finest->pencil, &A, NULL));
  PetscCall(MatGetSize(A, &N, NULL));
  if (N > SMALL_LEVEL) PetscCall(FindInterpolations(A, ctx));
  if (finest->pencil) PetscCall(MatDestroy(&finest->pencil->K)); /* a solve does not need the AIJ copy */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Petsc(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse)
{
  InterpolationList *list = ctx->data;

  PetscFunctionBegin;
  if (list->next == list->n) PetscFunctionReturn(PETSC_SUCCESS);
  coarse->P = list->P[list->next++];
  if (fine->pencil) PetscCall(PencilGalerkin(fine->pencil, coarse->P, NULL, &coarse->pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset_Petsc(CoarsenerContext *ctx)
{
  InterpolationList *list = ctx->data;

  PetscFunctionBegin;
  while (list && list->next < list->n) PetscCall(MatDestroy(&list->P[list->next++]));
  PetscCall(PetscFree(ctx->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Coarsener petscCoarsener = {.accepts = Accepts_Petsc, .setup = SetUp_Petsc, .coarsen = Coarsen_Petsc, .reset = Reset_Petsc};
