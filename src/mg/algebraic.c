/* Borrows the interpolations of BoomerAMG or GAMG. */
#include "mg/hierarchy.h"
#include "support/coarsening.h"
#include "support/reshape.h"

/* Only the interpolations are wanted, so the smoothers and the coarse solver are the cheapest to set up. */
static const char defaults[] =
  "-pc_hypre_type boomeramg -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
  "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 0.4 -pc_hypre_boomeramg_max_levels 40 "
  "-pc_hypre_boomeramg_relax_type_all Jacobi -pc_hypre_boomeramg_no_CF "
  "-pc_gamg_threshold 0.08 -pc_gamg_threshold_scale 0.5 -pc_gamg_aggressive_coarsening 0 -pc_gamg_coarse_eq_limit 20 "
  "-pc_gamg_use_sa_esteig 0";

#if defined(PETSC_HAVE_HYPRE)
static const PCType preferred = PCHYPRE;
#else
static const PCType preferred = PCGAMG;
#endif

/* Neither has setters for these in every release, so they go through an options database of their own. */
static PetscErrorCode Configure(PC amg, PC owner, PetscOptions *own)
{
  const char  *prefix;
  char         type[64];
  PetscOptions users;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(owner, &prefix));
  PetscCall(PetscObjectGetOptions((PetscObject)owner, &users));
  PetscCall(PetscStrncpy(type, preferred, sizeof(type)));
  PetscCall(PetscOptionsGetString(users, prefix, "-pc_fracmg_amg_pc_type", type, sizeof(type), NULL));
  PetscCheck(!strcmp(type, PCGAMG) || !strcmp(type, preferred), PetscObjectComm((PetscObject)amg), PETSC_ERR_USER_INPUT,
             "-pc_fracmg_amg_pc_type %s: choose gamg, or hypre if PETSc has it", type);
  PetscCall(PetscOptionsCreate(own));
  PetscCall(PetscOptionsInsertString(*own, defaults));
  PetscCall(PetscObjectSetOptions((PetscObject)amg, *own));
  PetscCall(PCSetType(amg, type));
  PetscCall(PCSetFromOptions(amg));
  PetscCall(PetscObjectSetOptions((PetscObject)amg, users));
  PetscCall(PCSetOptionsPrefix(amg, prefix));
  PetscCall(PCAppendOptionsPrefix(amg, "pc_fracmg_amg_"));
  PetscCall(PCSetFromOptions(amg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's share of a level once neighbouring ranks have merged until they have enough of it. */
static PetscErrorCode MergedSize(Mat P, PetscInt *n)
{
  const PetscInt *ranges;
  PetscMPIInt     rank, size;
  PetscInt        group = 1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)P), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)P), &size));
  PetscCall(MatGetOwnershipRangesColumn(P, &ranges));
  while (group < size && (PetscInt64)ranges[size] * group < (PetscInt64)FEWEST_NODES * size) group *= 2;
  *n = rank % group ? 0 : ranges[PetscMin(rank + group, size)] - ranges[rank];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraicInterpolations(Mat A, PC owner, PetscInt *n, Mat P[MOST_LEVELS], const char *name[])
{
  PetscOptions own = NULL;
  PetscInt     nlevels, N, nrows, ncolumns;
  PetscBool    gamg;
  Mat         *found;
  PC           amg;

  PetscFunctionBegin;
  *n    = 0;
  *name = "too small to coarsen";
  PetscCall(MatGetSize(A, &N, NULL));
  if (N <= FEWEST_NODES / 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &amg));
  PetscCall(PCSetOperators(amg, A, A));
  PetscCall(Configure(amg, owner, &own));
  PetscCall(PCSetUp(amg));
  PetscCall(PetscObjectTypeCompare((PetscObject)amg, PCGAMG, &gamg));
  *name = gamg ? "GAMG" : "BoomerAMG";
  PetscCall(PCGetInterpolations(amg, &nlevels, &found));
  PetscCall(MatGetLocalSize(A, &nrows, NULL));
  for (PetscInt l = nlevels - 2; l >= 0; l--) {
    PetscCall(MatGetSize(found[l], NULL, &N));
    if (N > 0 && *n == nlevels - 2 - l && *n < MOST_LEVELS - 1) {
      PetscCall(MergedSize(found[l], &ncolumns));
      P[*n] = NULL;
      PetscCall(MatRenumber(found[l], NULL, nrows, NULL, ncolumns, &P[(*n)++]));
      nrows = ncolumns;
    }
    PetscCall(MatDestroy(&found[l]));
  }
  PetscCall(PetscFree(found));
  PetscCall(PCDestroy(&amg));
  PetscCall(PetscOptionsDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}
