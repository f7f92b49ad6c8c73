/* Properties of the matrix-free extension and of the preconditioners on it. */
#include "check.h"
#include "mat/extension/extension.h"

static PetscErrorCode Wavy(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 2 + sin(5 * x[dim * i] + 3 * x[dim * i + 1]);
  return PETSC_SUCCESS;
}

typedef struct {
  FracMG fm;
  Mat    A;
  PC     pc;
  Vec    x, y, z;
} Case;

/* With `variable`, every line differs, and there is a potential. */
static PetscErrorCode CaseCreate(const char options[], PetscBool variable, Case *c)
{
  KSP ksp;
  DM  da;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(CreateUnevenDMDA(PETSC_COMM_WORLD, 38, 23, &da));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &c->fm));
  PetscCall(FracMGSetDM(c->fm, da));
  PetscCall(DMDestroy(&da));
  if (variable) PetscCall(FracMGSetFunction(c->fm, FRACMG_DIFFUSION, Wavy, NULL, NULL));
  if (variable) PetscCall(FracMGSetFunction(c->fm, FRACMG_POTENTIAL, Wavy, NULL, NULL));
  PetscCall(FracMGSetFromOptions(c->fm));
  PetscCall(FracMGSetUp(c->fm));
  PetscCall(FracMGGetKSP(c->fm, &ksp));
  PetscCall(KSPGetOperators(ksp, &c->A, NULL));
  PetscCall(KSPGetPC(ksp, &c->pc));
  PetscCall(MatCreateVecs(c->A, &c->x, &c->y));
  PetscCall(VecDuplicate(c->x, &c->z));
  PetscCall(FillWithNoise(c->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&c->x));
  PetscCall(VecDestroy(&c->y));
  PetscCall(VecDestroy(&c->z));
  PetscCall(FracMGDestroy(&c->fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestEqualsAIJ(const char options[], PetscBool variable)
{
  Case c;
  Mat  aij;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(options, variable, &c));
  PetscCall(MatConvert(c.A, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(MatMult(c.A, c.x, c.y));
  PetscCall(MatMult(aij, c.x, c.z));
  PetscCall(ExpectClose("product", c.y, c.z, 1e-14));
  PetscCall(MatGetDiagonal(c.A, c.y));
  PetscCall(MatGetDiagonal(aij, c.z));
  PetscCall(ExpectClose("diagonal", c.y, c.z, 1e-14));
  PetscCall(MatResidual(c.A, c.z, c.x, c.y));
  PetscCall(MatMultAdd(aij, c.x, c.y, c.y));
  PetscCall(ExpectClose("residual", c.y, c.z, 1e-14));
  PetscCall(MatDestroy(&aij));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAdjoint(const char options[], PetscBool variable, PetscBool symmetric)
{
  Case c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(options, variable, &c));
  PetscCall(ExpectAdjoint(options, c.pc, c.x, PETSC_FALSE));
  if (symmetric) PetscCall(ExpectAdjoint(options, c.pc, c.x, PETSC_TRUE));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner must not change when more options choose another way to compute it. */
static PetscErrorCode TestSamePC(const char options[], const char more[], PetscBool variable)
{
  char both[512];
  Case a, b;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(both, sizeof(both), "%s %s", options, more));
  PetscCall(CaseCreate(options, variable, &a));
  PetscCall(CaseCreate(both, variable, &b));
  PetscCall(PCApply(a.pc, a.x, a.y));
  PetscCall(PCApply(b.pc, b.x, b.y));
  PetscCall(ExpectClose(both, b.y, a.y, 1e-10));
  PetscCall(CaseDestroy(&a));
  PetscCall(CaseDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With diagonal K and M only the lines couple. The first rank has none of them, unless it is alone. */
static PetscErrorCode TestSweepIsExact(const char options[])
{
  const PetscInt n = PetscGlobalSize > 1 && PetscGlobalRank == 0 ? 0 : 11 + 7 * PetscGlobalRank;
  PetscInt       first, iterations;
  FracMG         fm;
  KSP            ksp;
  Mat            K;
  Vec            f, u;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &K));
  PetscCall(MatGetOwnershipRange(K, &first, NULL));
  for (PetscInt i = first; i < first + n; i++) PetscCall(MatSetValue(K, i, i, (PetscReal)(1 + i * i), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(K, MAT_FINAL_ASSEMBLY));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetMatrices(fm, K, NULL));
  PetscCall(FracMGSetFromOptions(fm));
  PetscCall(MatCreateVecs(K, &f, &u));
  PetscCall(MatGetDiagonal(K, f));
  PetscCall(FracMGSolve(fm, f, u));
  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  Expect(iterations == 1, "%s took %" PetscInt_FMT " iterations", options, iterations);
  PetscCall(VecSqrtAbs(f));
  PetscCall(ExpectClose(options, u, f, 1e-6));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&K));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mesh axes whose lengths lie around those of the vector units, with and without a potential. */
static PetscErrorCode ForEachLength(PetscErrorCode (*check)(const char[], PetscBool))
{
  const int lengths[] = {1, 3, 8, 13, 16, 17, 35};
  char      options[128];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lengths); i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "-frac_s 0.6 -frac_axis graded -frac_axis_cells %d", lengths[i]));
    PetscCall(check(options, (PetscBool)(i % 2)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestInstructionSets(const char options[], PetscBool variable)
{
  PetscFunctionBeginUser;
  if (WidestInstructions() > INSTRUCTIONS_PORTABLE) PetscCall(TestSamePC(options, "-frac_kernels portable", variable));
  if (WidestInstructions() > INSTRUCTIONS_AVX2) PetscCall(TestSamePC(options, "-frac_kernels avx2", variable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductsEqualAIJ(void)
{
  PetscFunctionBeginUser;
  PetscCall(ForEachLength(TestEqualsAIJ));
  for (int variable = 0; variable < 2; variable++) PetscCall(TestEqualsAIJ("-frac_s 0.3", (PetscBool)variable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InstructionSetsAgree(void)
{
  return ForEachLength(TestInstructionSets);
}

static PetscErrorCode CyclesAreSymmetric(void)
{
  const char *const options[] = {"-frac_s 0.3", "-pc_fracmg_hierarchy algebraic -mg_levels_ksp_max_it 2",
                                 "-frac_axis modified -frac_axis_cells 11 -pc_fracmg_coarsen full -pc_mg_cycle_type w"};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(options); i++)
    PetscCall(TestAdjoint(options[i / 2], (PetscBool)(i % 2), PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor changes nothing in the cycle, but only PCMG can call it. */
static PetscErrorCode FusedCycleEqualsPCMG(void)
{
  const char *const options[] = {"-mg_levels_ksp_max_it 1", "-mg_levels_ksp_max_it 3 -pc_mg_levels 3"};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(options); i++)
    PetscCall(TestSamePC(options[i / 2], "-mg_levels_ksp_monitor ascii:/dev/null", (PetscBool)(i % 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LineSweepsAreExactAndEqualThoseOnAIJ(void)
{
  const char *const sweeps[] = {"symmetric", "jacobi", "forward", "backward"};
  char              options[256];

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    PetscCall(
      PetscSNPrintf(options, sizeof(options), "-pc_type line -pc_line_sweep %s -ksp_type richardson -ksp_rtol 1e-10", sweeps[i]));
    PetscCall(TestAdjoint(options, PETSC_TRUE, (PetscBool)(i < 2)));
    PetscCall(TestSamePC(options, "-frac_assemble", PETSC_TRUE));
    PetscCall(TestSweepIsExact(options));
    PetscCall(PetscStrlcat(options, " -frac_assemble", sizeof(options)));
    PetscCall(TestSweepIsExact(options));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopiesOutliveTheProblemAndChangesAreRefused(void)
{
  Case c;
  Mat  copy;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("", PETSC_TRUE, &c));
  PetscCall(MatMult(c.A, c.x, c.y));
  ExpectError(MatScale(c.A, 2), "convert it to AIJ");
  ExpectError(MatShift(c.A, 2), "convert it to AIJ");
  ExpectError(MatDiagonalScale(c.A, c.x, c.x), "convert it to AIJ");
  PetscCall(MatDuplicate(c.A, MAT_COPY_VALUES, &copy));
  ExpectError(MatAXPY(copy, 2, c.A, DIFFERENT_NONZERO_PATTERN), "convert it to AIJ");
  ExpectError(MatCopy(c.A, copy, DIFFERENT_NONZERO_PATTERN), "convert it to AIJ");
  PetscCall(FracMGDestroy(&c.fm));
  PetscCall(MatMult(copy, c.x, c.z));
  PetscCall(ExpectClose("the copy", c.z, c.y, 0));
  PetscCall(MatDestroy(&copy));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(ProductsEqualAIJ), PROPERTY(InstructionSetsAgree), PROPERTY(CyclesAreSymmetric), PROPERTY(FusedCycleEqualsPCMG),
           PROPERTY(LineSweepsAreExactAndEqualThoseOnAIJ), PROPERTY(CopiesOutliveTheProblemAndChangesAreRefused))
