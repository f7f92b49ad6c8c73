/* Borrows the interpolations of BoomerAMG or GAMG. */
#include "core/grid/coarsening.h"
#include "core/sparse/reshape.h"
#include "core/sys/collective.h"
#include "plugin/coarsen/hierarchy.h"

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

/* GAMG drops the couplings that are below this many ten-thousandths of a typical strongest one. */
static const PetscReal weakCoupling = 4500;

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

PetscErrorCode AlgebraicIsRequested(const HierarchyOptions *options, PetscBool *requested)
{
  PetscOptions own;
  PetscInt     given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&own));
  PetscCall(CopyUserOptions(options->owner, own));
  PetscCall(PetscOptionsAllUsed(own, &given)); /* counts the unused ones */
  PetscCall(PetscOptionsDestroy(&own));
  *requested = (PetscBool)(options->amg || given > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Neither has setters for all of these in every release, so they go through an options database of their own. GAMG's threshold
  is relative to the diagonal, so no one value suits all stencils.
*/
static PetscErrorCode Configure(PC amg, Mat A, const HierarchyOptions *options, PetscOptions own)
{
  char         text[128];
  PetscReal    coupling = 0;
  MatNullSpace modes;

  PetscFunctionBegin;
  PetscCall(TypicalCoupling(A, &coupling));
  PetscCall(MatGetNearNullSpace(A, &modes)); /* only GAMG interpolates them */
  PetscCall(PetscSNPrintf(text, sizeof(text), "-pc_type %s -pc_gamg_threshold %de-4", modes ? PCGAMG : PREFERRED_AMG,
                          (int)(weakCoupling * coupling)));
  PetscCall(PetscOptionsInsertString(own, defaults));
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

static PetscErrorCode TakeInterpolations(PC amg, Mat A, PetscInt *n, Mat P[], const char *name[])
{
  PetscInt  nlevels, N, nrows, ncolumns;
  PetscBool gamg;
  Mat      *found;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)amg, PCGAMG, &gamg));
  *name = gamg ? "GAMG" : "BoomerAMG";
  PetscCall(PCGetInterpolations(amg, &nlevels, &found));
  PetscCall(MatGetLocalSize(A, &nrows, NULL));
  for (PetscInt l = nlevels - 2; l >= 0; l--) {
    PetscCall(MatGetSize(found[l], NULL, &N));
    if (N > 0 && *n == nlevels - 2 - l && *n < MAX_LEVELS - 1) {
      PetscCall(MatGetLocalSize(found[l], NULL, &ncolumns));
      PetscCall(MergedSize(PetscObjectComm((PetscObject)A), ncolumns, &ncolumns));
      P[*n] = NULL;
      PetscCall(RenumberMat(found[l], NULL, nrows, NULL, ncolumns, &P[(*n)++]));
      nrows = ncolumns;
    }
    PetscCall(MatDestroy(&found[l]));
  }
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraicInterpolations(Mat A, const HierarchyOptions *options, PetscInt *n, Mat P[MAX_LEVELS], const char *name[])
{
  PetscOptions   own = NULL;
  PetscInt       N;
  PetscErrorCode status;
  PC             amg;

  PetscFunctionBegin;
  *n    = 0;
  *name = "too small to coarsen";
  PetscCall(MatGetSize(A, &N, NULL));
  if (N <= SMALL_LEVEL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &amg));
  PetscCall(PCSetOperators(amg, A, A));
  PetscCall(PetscOptionsCreate(&own));
  status = Configure(amg, A, options, own);
  if (!status) status = PCSetUp(amg);
  if (!status) status = TakeInterpolations(amg, A, n, P, name);
  PetscCall(PCDestroy(&amg));
  PetscCall(PetscOptionsDestroy(&own));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
