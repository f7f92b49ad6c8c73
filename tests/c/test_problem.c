/* The C interface: closed forms, what a change redoes, errors that arise on one rank, and memory over many rounds. */
#include "check.h"
#include "problem/problem.h"
#include <sys/resource.h>

enum {
  N = 60
};

/* Linear elements on (0, 1), whose eigenvectors are sines. The first rank has no rows, unless it is alone. */
static PetscErrorCode CreateTridiagonal(PetscScalar diagonal, PetscScalar off, Mat *A)
{
  const PetscInt n = PetscGlobalSize > 1 && PetscGlobalRank == 0 ? 0 : N / PetscMax(PetscGlobalSize - 1, 1);
  PetscInt       first;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, N, N, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, NULL));
  for (PetscInt i = first; i < first + n; i++)
    PetscCall(MatSetValues(*A, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1 < N ? i + 1 : -1}, (PetscScalar[]){off, diagonal, off},
                           INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum of three eigenvectors, each times (λ^s + v)^sign. */
static PetscErrorCode SetModes(Vec x, PetscReal s, PetscReal v, PetscReal sign)
{
  const PetscReal h = 1.0 / (N + 1), waves[] = {1, 7, N};
  PetscScalar    *values;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecZeroEntries(x));
  PetscCall(VecGetArray(x, &values));
  for (int k = 0; k < 3; k++) {
    const PetscReal angle = waves[k] * PETSC_PI * h, lambda = 6 * (1 - cos(angle)) / (2 + cos(angle)) / (h * h);

    for (PetscInt i = first; i < end; i++) values[i - first] += pow(pow(lambda, s) + v, sign) * sin(angle * (PetscReal)(i + 1));
  }
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectModes(FracMG fm, PetscReal s, PetscReal v)
{
  Vec f, u, expected;

  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(fm, &f));
  PetscCall(VecDuplicate(f, &u));
  PetscCall(VecDuplicate(f, &expected));
  PetscCall(VecSet(u, v));
  PetscCall(FracMGSetPotential(fm, u));
  PetscCall(FracMGSetPower(fm, s));
  PetscCall(SetModes(f, s, v, 0));
  for (int sign = -1; sign < 2; sign += 2) {
    PetscCall(SetModes(expected, s, v, sign));
    PetscCall(sign < 0 ? FracMGSolve(fm, f, u) : FracMGApply(fm, f, u));
    PetscCall(ExpectClose(sign < 0 ? "solve" : "apply", u, expected, 3e-6));
  }
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMatrices(void)
{
  const PetscReal h = 1.0 / (N + 1), powers[] = {0.001, 0.4, 0.999, 1, 1.5, 2};
  PetscContainer  levels;
  FracMG          fm;
  Mat             K, M, A;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonal(2 / h, -1 / h, &K));
  PetscCall(CreateTridiagonal(4 * h / 6, h / 6, &M));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetMatrices(fm, K, M));
  PetscCall(ExpectModes(fm, 0.5, 0));
  A = fm->main.A;
  PetscCall(PetscObjectReference((PetscObject)A));
  levels = fm->base->attachment;
  PetscCall(ExpectModes(fm, 0.5, 30));
  PetscCall(ExpectModes(fm, 0.5, -1));
  Expect(fm->main.A == A, "a new potential must keep the extension");
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(powers); i++) PetscCall(ExpectModes(fm, powers[i], 0));
  Expect(levels && fm->base->attachment == levels && fm->main.A != A, "a new power must keep the coarse bases");
  PetscCall(ExpectModes(fm, 1, 5));
  PetscCall(MatDestroy(&A));
  PetscCall(MatAXPY(K, -15, M, SAME_NONZERO_PATTERN)); /* the lowest eigenvalue was about π² */
  PetscCall(FracMGSetPotential(fm, NULL));
  PetscCall(FracMGSetMatrices(fm, K, M));
  ExpectError(FracMGSetUp(fm), "not positive definite");
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1, but *ctx in the corner that the last rank owns. */
static PetscErrorCode BadCorner(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = x[2 * i] > 0.95 && x[2 * i + 1] > 0.9 ? *(PetscReal *)ctx : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode FailOnLastRank(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 1;
  return PetscGlobalRank == PetscGlobalSize - 1 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

static PetscErrorCode CreateOnBox(PetscInt nx, PetscInt ny, FracMG *fm, Vec *u)
{
  DM da;

  PetscFunctionBeginUser;
  PetscCall(CreateUnevenDMDA(PETSC_COMM_WORLD, nx, ny, &da));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetDM(*fm, da));
  PetscCall(FracMGCreateVec(*fm, u));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank gets the message, and the object still works afterwards. */
static PetscErrorCode TestErrorsOnOneRank(void)
{
  PetscReal bad = NAN, centre;
  FracMG    fm;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(CreateOnBox(33, 33, &fm, &u));
  ExpectError(FracMGSolveFunction(fm, BadCorner, &bad, NULL, u), "The source f is not finite at (0.9");
  ExpectError(FracMGSolveFunction(fm, FailOnLastRank, NULL, "mine", u), "mine returned an error");
  bad = -1;
  PetscCall(FracMGSetFunction(fm, FRACMG_DIFFUSION, BadCorner, &bad, NULL));
  ExpectError(FracMGSetUp(fm), "The diffusion a is not positive at (0.9");
  ExpectError(FracMGSetPower(fm, 0), "must be above 0");
  ExpectError(FracMGSetBoundary(fm, 2, (FracMGBoundary[]){FRACMG_PERIODIC, FRACMG_NEUMANN}), "needs its partner");
  bad = 1;
  PetscCall(FracMGSolveFunction(fm, BadCorner, &bad, NULL, u));
  PetscCall(FracMGEvaluate(fm, u, (PetscReal[]){0.5, 0.5}, &centre));
  Expect(fabs(centre - 0.29035) < 5e-4, "u = %g at the centre", (double)centre);
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cycle preconditions the weak operator, and the two keep the problem alive. */
static PetscErrorCode TestPreconditioner(PetscReal s, PetscInt most)
{
  PetscInt iterations;
  FracMG   fm;
  KSP      ksp;
  PC       pc;
  Mat      A;
  Vec      u, exact, b;

  PetscFunctionBeginUser;
  PetscCall(CreateOnBox(41, 30, &fm, &u));
  PetscCall(FracMGSetPower(fm, s));
  PetscCall(FracMGCreateMat(fm, FRACMG_WEAK_OPERATOR, &A));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(FracMGConfigurePC(fm, pc));
  PetscCall(FracMGDestroy(&fm));
  PetscCall(CreateNoise(u, &exact));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  Expect(iterations <= most, "s = %g took %" PetscInt_FMT " iterations", (double)s, iterations);
  PetscCall(ExpectClose("preconditioned solve", u, exact, 1e-4));
  if (s <= 1) PetscCall(ExpectAdjoint("one cycle", pc, u, PETSC_TRUE));
  for (Vec *vecs[] = {&u, &exact, &b, NULL}, **v = vecs; *v; v++) PetscCall(VecDestroy(*v));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRoundsDoNotGrow(PetscInt rounds)
{
  struct rusage early = {0}, late;
  PetscReal     one   = 1;

  PetscFunctionBeginUser;
  for (PetscInt round = 0; round < rounds; round++) {
    FracMG fm;
    Vec    u;

    if (round == rounds / 10) (void)getrusage(RUSAGE_SELF, &early);
    PetscCall(CreateOnBox(17, 13, &fm, &u));
    if (round % 2) PetscCall(FracMGSetFunction(fm, FRACMG_POTENTIAL, BadCorner, &one, NULL));
    if (round % 3 == 0) PetscCall(FracMGSetFunction(fm, FRACMG_DIFFUSION, BadCorner, &one, NULL));
    PetscCall(FracMGSolveFunction(fm, BadCorner, &one, NULL, u));
    PetscCall(VecDestroy(&u));
    PetscCall(FracMGDestroy(&fm));
  }
  (void)getrusage(RUSAGE_SELF, &late);
  Expect(late.ru_maxrss - early.ru_maxrss < 1024, "memory grew by %ld kB", late.ru_maxrss - early.ru_maxrss);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  PetscInt rounds = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &rounds, NULL));
  if (rounds > 0) PetscFunctionReturn(TestRoundsDoNotGrow(rounds));
  PetscCall(TestMatrices());
  PetscCall(TestErrorsOnOneRank());
  PetscCall(TestPreconditioner(0.3, 10));
  PetscCall(TestPreconditioner(1.5, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Run)
