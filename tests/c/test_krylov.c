/* The fractional solve under every KSP type and the options that all types share. */
#include "interval.h"

/*
  Each solve is right or fails. A type that has solved once must solve again with a new power, axis or potential, and a tiny
  load.
*/
static PetscErrorCode CheckType(const char type[], const char more[], PetscBool *solves)
{
  char           options[256];
  PetscErrorCode failed;
  FracMG         fm;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type %s -ksp_max_it 200 %s", type, more));
  PetscCall(UseOptions(options));
  PetscCall(CreateOnInterval(&fm));
  PetscCall(ExpectSolution(options, fm, 0, 1, 1e-5, &failed));
  *solves = (PetscBool)(!failed && strcmp(type, KSPLSQR) != 0); /* which squares the matrix, and so solves only the easiest */
  PetscCall(FracMGSetPower(fm, 0.3));
  PetscCall(ExpectSolution(options, fm, 0, 1e-12, 1e-5, *solves ? NULL : &failed));
  PetscCall(FracMGSetAxisTolerance(fm, 1e-7));
  PetscCall(SetConstantPotential(fm, 7));
  PetscCall(ExpectSolution(options, fm, 7, 1e-200, 1e-5, *solves ? NULL : &failed));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryTypeIsRightOrFails(void)
{
  const char ordinary[] =
    " cg pipecg groppcg cr fcg pipefcg gcr pipegcr gmres fgmres lgmres dgmres bcgs cgs tfqmr minres symmlq richardson ";
  const char **types;
  char         word[64];
  PetscBool    solves;
  int          n;

  PetscFunctionBeginUser;
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListGet(KSPList, &types, &n));
  for (int i = 0; i < n && types[i]; i++) {
    /* This problem has one level. With an exact preconditioner, rounding decides whether KSPPIPELCG restarts for ever. */
    if (!strcmp(types[i], KSPPIPELCG)) continue;
    PetscCall(CheckType(types[i], strcmp(types[i], KSPTSIRM) ? "" : "-pc_type ksp -ksp_pc_type fracmg", &solves));
    PetscCall(PetscSNPrintf(word, sizeof(word), " %s ", types[i]));
    Expect(solves || !strstr(ordinary, word), "%s does not solve", types[i]);
  }
  PetscCall(PetscFree(types));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GuessesWork(void)
{
  const char *const guesses[] = {"-ksp_initial_guess_nonzero", "-ksp_knoll", "-ksp_guess_type fischer", "-ksp_guess_type pod"};
  const PetscReal   sizes[]   = {1, 1e-20, 3e-20, 1e40, 1};
  FracMG            fm;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(guesses); i++) {
    PetscCall(UseOptions(guesses[i]));
    PetscCall(CreateOnInterval(&fm));
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(sizes); j++) {
      PetscCall(FracMGSetPower(fm, j < 4 ? 0.5 : 0.8));
      PetscCall(ExpectSolution(guesses[i], fm, 0, sizes[j], 3e-6, NULL));
    }
    PetscCall(FracMGDestroy(&fm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(const char options[], const char words[])
{
  FracMG fm;
  Vec    u;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(CreateOnInterval(&fm));
  PetscCall(FracMGCreateVec(fm, &u));
  for (int round = 0; round < 2; round++) {
    PetscCall(VecSet(u, 1));
    ExpectError(FracMGSolve(fm, u, u), words);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DiagonalScalingIsRefused(void)
{
  if (!HAVE_DIAGONAL_SCALE) return PETSC_SUCCESS;
  return ExpectRefusal("-frac_assemble -pc_type jacobi -ksp_diagonal_scale -ksp_diagonal_scale_fix", "-ksp_diagonal_scale");
}

static PetscErrorCode OneCycleIsNoSolve(void)
{
  return ExpectRefusal("-ksp_type preonly", "-ksp_type preonly stopped after 1 iterations");
}

static PetscErrorCode DirectSolvesWork(void)
{
  PetscBool solves;

  PetscFunctionBeginUser;
  PetscCall(CheckType(KSPPREONLY, "-frac_assemble -pc_type redundant", &solves));
  Expect(solves, "a direct solve was refused");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(KSP ksp, PetscInt iteration, PetscReal norm, void *calls)
{
  ++*(int *)calls;
  return PETSC_SUCCESS;
}

static PetscErrorCode NewPowerKeepsSettings(void)
{
  PetscInt    directions;
  KSPNormType norm;
  FracMG      fm;
  KSP         ksp;
  int         calls = 0;

  PetscFunctionBeginUser;
  PetscCall(CreateOnInterval(&fm));
  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(ExpectSolution("GMRES", fm, 0, 1, 3e-6, NULL));
  PetscCall(KSPSetType(ksp, KSPFCG));
  PetscCall(KSPFCGSetMmax(ksp, 7));
  PetscCall(ExpectSolution("FCG", fm, 0, 1, 3e-6, NULL));
  PetscCall(KSPMonitorSet(ksp, Count, &calls, NULL));
  PetscCall(FracMGSetPower(fm, 0.9));
  PetscCall(ExpectSolution("FCG", fm, 0, 1, 3e-6, NULL));
  PetscCall(KSPFCGGetMmax(ksp, &directions));
  PetscCall(KSPGetNormType(ksp, &norm));
  Expect(directions == 7 && calls > 1 && norm == KSP_NORM_NATURAL, "the KSP lost a setting");
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangesToTheAssembledMatrixAreUndone(void)
{
  FracMG fm;
  KSP    ksp;
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-frac_assemble"));
  PetscCall(CreateOnInterval(&fm));
  PetscCall(FracMGSetUp(fm));
  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatScale(A, 2));
  PetscCall(ExpectSolution("after MatScale()", fm, 0, 1, 3e-6, NULL));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(EveryTypeIsRightOrFails), PROPERTY(GuessesWork), PROPERTY(DiagonalScalingIsRefused),
           PROPERTY(OneCycleIsNoSolve), PROPERTY(DirectSolvesWork), PROPERTY(NewPowerKeepsSettings),
           PROPERTY(ChangesToTheAssembledMatrixAreUndone))
