/* Solves the stencils that the command line describes, one for each -case, and prints their iterations and errors. */
#include "stencil.h"

static PetscErrorCode ReadStencil(Stencil *s)
{
  static const char *const walls[] = {"identity", "symmetric", "eliminated", "neumann", "mirror",
                                      "periodic", "Wall",      "WALL_",      NULL};
  PetscInt                 n[3] = {1, 1, 1}, count = 3;
  PetscEnum                wall[3] = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-n", n, &count, NULL));
  *s = StencilDefault(n[0], n[1], n[2]);
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-diffusion", s->diffusion, &(PetscInt){3}, NULL));
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-grading", s->grading, &(PetscInt){3}, NULL));
  count = 3;
  PetscCall(PetscOptionsGetEnumArray(NULL, NULL, "-walls", walls, wall, &count, NULL));
  for (int d = 0; d < 3; d++) s->wall[d] = wall[d < count ? d : 0];
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dof", &s->dof, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-wind", &s->wind, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-scale", &s->scale, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-inclusion", &s->inclusion, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCase(const char options[])
{
  Stencil   stencil;
  PetscInt  iterations;
  PetscReal error;
  PetscBool hidden, sbaij;
  KSP       ksp;
  Mat       A;
  DM        da;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_type fracmg -ksp_rtol 1e-8 -ksp_max_it 300"));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(ReadStencil(&stencil));
  PetscCall(StencilCreateDMDA(PETSC_COMM_WORLD, &stencil, &da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &sbaij, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (sbaij) PetscCall(MatSetOption(A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(StencilAssemble(&stencil, da, A));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_dm", &hidden));
  if (hidden) PetscCall(MatSetDM(A, NULL));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(SolveKnown(ksp, &iterations, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result %" PetscInt_FMT " %g\n", iterations, (double)error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCases(void)
{
  char **argv;
  int    argc;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&argc, &argv));
  for (int i = 1; i + 1 < argc; i++)
    if (!strcmp(argv[i], "-case")) PetscCall(SolveCase(argv[i + 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(SolveCases))
