/* Sums, samples, evolution and eigenpairs through the public API, on a box whose modes are sines. */
#include "check.h"

enum {
  CELLS = 12,
  PAIRS = 4
};

static PetscReal Eigenvalue(int i, int j)
{
  const PetscReal ci = cos(PETSC_PI * i / CELLS), cj = cos(PETSC_PI * j / CELLS);

  return 6 * CELLS * CELLS * ((1 - ci) / (2 + ci) + (1 - cj) / (2 + cj));
}

static PetscErrorCode CreateProblem(MPI_Comm comm, FracMG *fm)
{
  DM da;

  PetscFunctionBeginUser;
  PetscCall(CreateUnevenDMDA(comm, CELLS + 1, CELLS + 1, &da));
  PetscCall(FracMGCreate(comm, fm));
  PetscCall(FracMGSetDM(*fm, da));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* a times the mode (1, 1), plus b times the mode (2, 5). */
static PetscErrorCode CreateModes(FracMG fm, PetscReal a, PetscReal b, Vec *u)
{
  const PetscScalar *x;
  PetscScalar       *values;
  PetscInt           n;
  Vec                points;

  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(fm, u));
  PetscCall(FracMGCreateNodeList(fm, NULL, &points));
  PetscCall(VecGetLocalSize(*u, &n));
  PetscCall(VecGetArrayRead(points, &x));
  PetscCall(VecGetArrayWrite(*u, &values));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal p = PETSC_PI * x[2 * i], q = PETSC_PI * x[2 * i + 1];

    values[i] = a * sin(p) * sin(q) + b * sin(2 * p) * sin(5 * q);
  }
  PetscCall(VecRestoreArrayWrite(*u, &values));
  PetscCall(VecRestoreArrayRead(points, &x));
  PetscCall(VecDestroy(&points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectModes(const char what[], FracMG fm, Vec u, PetscReal a, PetscReal b)
{
  Vec expected;

  PetscFunctionBeginUser;
  PetscCall(CreateModes(fm, a, b, &expected));
  PetscCall(ExpectClose(what, u, expected, 2e-6));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionsGiveASum(void)
{
  const PetscReal low = sqrt(Eigenvalue(1, 1)), high = sqrt(Eigenvalue(2, 5));
  FracMG          fm;
  Vec             u;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &fm));
  PetscCall(UseOptions("-frac_powers -0.5,0.5 -frac_weights 30,2"));
  PetscCall(FracMGSetFromOptions(fm));
  PetscCall(UseOptions(""));
  PetscCall(FracMGSetFromOptions(fm));
  ExpectError(FracMGSetPowers(fm, 2, (PetscReal[]){0, 2}, NULL), "differ by more than 1");
  PetscCall(CreateModes(fm, 1, 1, &u));
  PetscCall(FracMGApply(fm, u, u));
  PetscCall(ExpectModes("the product", fm, u, 30 / low + 2 * low, 30 / high + 2 * high));
  PetscCall(FracMGSolve(fm, u, u));
  PetscCall(ExpectModes("the solution", fm, u, 1, 1));
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvolutionMayOverwriteItsInputs(void)
{
  const PetscReal times[] = {0.2, 0.003}, low = sqrt(Eigenvalue(1, 1)), high = sqrt(Eigenvalue(2, 5));
  FracMG          fm;
  Vec             u[2];

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &fm));
  PetscCall(CreateModes(fm, 1, 1, &u[0]));
  PetscCall(CreateModes(fm, 0, 3, &u[1]));
  PetscCall(FracMGEvolve(fm, u[0], u[1], 2, times, u));
  for (int i = 0; i < 2; i++) {
    PetscCall(ExpectModes("u", fm, u[i], exp(-low * times[i]), exp(-high * times[i]) - 3 * expm1(-high * times[i]) / high));
    PetscCall(VecDestroy(&u[i]));
  }
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleAtPoint(MPI_Comm comm, PetscReal *value)
{
  FracMG fm;
  Vec    u;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(comm, &fm));
  PetscCall(FracMGCreateVec(fm, &u));
  PetscCall(FracMGSample(fm, 11, 2, u));
  PetscCall(FracMGEvaluate(fm, u, (PetscReal[]){0.3, 0.6}, value));
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs keep their seeds, so the generator must not change between releases either. */
static PetscErrorCode ASeedFixesTheSample(void)
{
  const PetscReal recorded = -1.16548;
  PetscReal       shared, alone;

  PetscFunctionBeginUser;
  PetscCall(SampleAtPoint(PETSC_COMM_WORLD, &shared));
  PetscCall(SampleAtPoint(PETSC_COMM_SELF, &alone));
  Expect(fabs(shared / alone - 1) < 3e-6 && fabs(alone / recorded - 1) < 1e-5, "the samples are %.9g and %.9g", (double)shared,
         (double)alone);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power method, which makes all n vectors the same one. */
static PetscErrorCode FindOnlyTheFirst(Mat W, Mat M, PetscInt n, PetscReal rtol, Vec vectors[], void *steps)
{
  Vec load;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(vectors[0], &load));
  for (int step = 0; step < *(int *)steps; step++) {
    PetscCall(MatMult(M, vectors[0], load));
    PetscCall(MatMult(W, load, vectors[0]));
    PetscCall(VecNormalize(vectors[0], NULL));
  }
  for (PetscInt i = 1; i < n; i++) PetscCall(VecCopy(vectors[0], vectors[i]));
  PetscCall(VecDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnEigensolverIsCheckedAndCompleted(void)
{
  PetscReal values[2];
  FracMG    fm;
  int       few = 3, many = 45;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetAxisTolerance(fm, 1e-4));
  ExpectError(FracMGComputeEigenpairs(fm, 2, FindOnlyTheFirst, &few, values, NULL), "left a relative residual");
  PetscCall(FracMGComputeEigenpairs(fm, 2, FindOnlyTheFirst, &many, values, NULL));
  Expect(fabs(PetscSqr(values[1]) / Eigenvalue(1, 2) - 1) < 1e-6, "the second eigenvalue is %g", (double)values[1]);
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SlepcFindsRepeatsBelowZero(void)
{
  PetscReal values[PAIRS];
  FracMG    fm;
  Vec       v, *vectors;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGCreateVec(fm, &v));
  PetscCall(VecDuplicateVecs(v, PAIRS, &vectors));
  PetscCall(VecSet(v, -8));
  PetscCall(FracMGSetPotential(fm, v));
#ifdef FRACMG_HAVE_SLEPC
  PetscCall(FracMGComputeEigenpairs(fm, PAIRS, NULL, NULL, values, vectors));
  for (int i = 0; i < PAIRS; i++)
    Expect(fabs(values[i] + 8 - sqrt(Eigenvalue(1 + i / 2, 1 + i % 2))) < 1e-6, "eigenvalue %d is %g", i, (double)values[i]);
  PetscCall(ExpectModes("the ground state", fm, vectors[0], 6 / (2 + cos(PETSC_PI / CELLS)), 0));
#else
  ExpectError(FracMGComputeEigenpairs(fm, PAIRS, NULL, NULL, values, vectors), "need SLEPc");
#endif
  PetscCall(VecDestroyVecs(PAIRS, &vectors));
  PetscCall(VecDestroy(&v));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeNodesGiveASubmatrix(void)
{
  PetscInt n, iterations;
  FracMG   fm;
  Mat      whole, A;
  Vec      x, b, u;
  KSP      ksp;
  IS       nodes;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGCreateFreeIS(fm, &nodes));
  PetscCall(ISGetSize(nodes, &n));
  Expect(n == (CELLS - 1) * (CELLS - 1), "there are %" PetscInt_FMT " free nodes", n);
  PetscCall(FracMGCreateMat(fm, FRACMG_WEAK_OPERATOR, &whole));
  PetscCall(MatCreateSubMatrix(whole, nodes, nodes, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(CreateNoise(x, &u));
  PetscCall(MatMult(A, u, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(FracMGConfigureSubPC(fm, nodes, pc));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  Expect(iterations <= 6, "it took %" PetscInt_FMT " iterations", iterations);
  PetscCall(ExpectClose("the solution", x, u, 1e-4));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&whole));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(ISDestroy(&nodes));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(OptionsGiveASum), PROPERTY(EvolutionMayOverwriteItsInputs), PROPERTY(ASeedFixesTheSample),
           PROPERTY(AnEigensolverIsCheckedAndCompleted), PROPERTY(SlepcFindsRepeatsBelowZero), PROPERTY(FreeNodesGiveASubmatrix))
