/* Every KSP type and KSP option is right with both preconditioners, or is refused, or reports that it did not converge. */
#include "stencil.h"

typedef enum {
  RIGHT,
  REFUSED,
  DIVERGED,
  WRONG
} Outcome;

static PetscErrorCode Attempt(KSP ksp, PetscBool transpose, Outcome *outcome)
{
  KSPConvergedReason reason;
  PetscErrorCode     status;
  PetscReal          error;
  Mat                A;
  Vec                b, x, exact;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(CreateNoise(x, &exact));
  PetscCall(VecSet(x, 3)); /* for a solver that takes a guess */
  PetscCall(transpose ? MatMultTranspose(A, exact, b) : MatMult(A, exact, b));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  status = transpose ? KSPSolveTranspose(ksp, b, x) : KSPSolve(ksp, b, x);
  PetscCall(PetscPopErrorHandler());
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (status) *outcome = REFUSED;
  else if (reason < 0) *outcome = DIVERGED;
  else {
    PetscCall(VecAXPY(x, -1, exact));
    PetscCall(VecNorm(x, NORM_INFINITY, &error));
    *outcome = error < 1e-5 ? RIGHT : WRONG;
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsAmong(const char word[], const char list[])
{
  char padded[64];

  (void)snprintf(padded, sizeof(padded), " %s ", word);
  return (PetscBool)(strstr(list, padded) != NULL);
}

/* KSPTSIRM takes its preconditioner inside a PCKSP. */
static PetscErrorCode TryEveryType(PCType type)
{
  /* These only apply the PC once. */
  const char   noSolvers[] = " preonly none ";
  const char   mustSolve[] = " cg pipecg cr minres symmlq gmres fgmres lgmres gcr bcgs bicg cgs tfqmr richardson ";
  Stencil      stencil     = StencilDefault(11, 9, 1);
  const char **types;
  System       s;
  int          n;

  PetscFunctionBeginUser;
  stencil.wall[0] = stencil.wall[1] = WALL_ELIMINATED;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListGet(KSPList, &types, &n));
  for (int i = 0; i < n && types[i]; i++) {
    char    options[128];
    Outcome outcome;
    KSP     ksp;

    if (IsAmong(types[i], noSolvers)) continue;
    PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_rtol 1e-10 -ksp_type %s %s %s", types[i],
                            strcmp(types[i], KSPTSIRM) ? "-pc_type" : "-pc_type ksp -ksp_ksp_rtol 1e-12 -ksp_pc_type", type));
    PetscCall(UseOptions(options));
    PetscCall(CreateSolver(s.A, NULL, &ksp));
    PetscCall(Attempt(ksp, PETSC_FALSE, &outcome));
    Expect(IsAmong(types[i], mustSolve) ? outcome == RIGHT : outcome != WRONG, "%s has outcome %d", options, outcome);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(PetscFree(types));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryTypeWithFracMG(void)
{
  return TryEveryType(PCFRACMG);
}

static PetscErrorCode EveryTypeWithLine(void)
{
  return TryEveryType(PCLINE);
}

/* Each solves, solves with the transpose, and solves again. */
static PetscErrorCode KSPOptionsWork(void)
{
  const char *const options[] = {"-ksp_diagonal_scale -ksp_diagonal_scale_fix",
                                 "-ksp_initial_guess_nonzero",
                                 "-ksp_knoll",
                                 "-pc_use_amat",
                                 "-ksp_pc_side right",
                                 "-ksp_type bicg"};
  Stencil           stencil   = StencilDefault(13, 11, 1);

  PetscFunctionBeginUser;
  stencil.wind       = 5;
  stencil.grading[1] = 2;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    System s;
    KSP    ksp;

    PetscCall(UseOptions(i % 2 ? "-ksp_rtol 1e-10 -pc_type line" : "-ksp_rtol 1e-10 -pc_type fracmg"));
    PetscCall(PetscOptionsInsertString(NULL, options[i / 2]));
    PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
    PetscCall(CreateSolver(s.A, NULL, &ksp));
    for (int solve = 0; solve < 3; solve++) {
      Outcome outcome;

      PetscCall(Attempt(ksp, (PetscBool)(solve == 1), &outcome));
      Expect(outcome == RIGHT, "%s: solve %d with PC %d has outcome %d", options[i / 2], solve, (int)(i % 2), outcome);
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(SystemDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(EveryTypeWithFracMG), PROPERTY(EveryTypeWithLine), PROPERTY(KSPOptionsWork))
