/* What SNES, TS and users do to a preconditioner on an assembled matrix. */
#include "stencil.h"

static PetscErrorCode TestNewValuesAndPatterns(const char options[])
{
  PetscObjectId before, after;
  System        s, larger;
  KSP           ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(19, 14, 12), &s));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(ExpectSolves("first", ksp, 12));
  PetscCall(GetHierarchyId(ksp, &before));
  s.stencil.scale        = 1000;
  s.stencil.diffusion[1] = 1.3;
  PetscCall(StencilAssemble(&s.stencil, s.da, s.A));
  PetscCall(ExpectSolves("new values", ksp, 12));
  PetscCall(GetHierarchyId(ksp, &after));
  Expect(before == after, "similar values must keep the hierarchy");
  s.stencil.diffusion[2] = 1e5;
  PetscCall(StencilAssemble(&s.stencil, s.da, s.A));
  PetscCall(ExpectSolves("new anisotropy", ksp, 12));
  PetscCall(MatSetOption(s.A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetValue(s.A, 700, 2500, 1e-3, ADD_VALUES));
  PetscCall(MatAssemblyBegin(s.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s.A, MAT_FINAL_ASSEMBLY));
  PetscCall(ExpectSolves("new pattern", ksp, 12));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(50, 31, 1), &larger));
  PetscCall(KSPReset(ksp));
  PetscCall(KSPSetOperators(ksp, larger.A, larger.A));
  PetscCall(ExpectSolves("new size", ksp, 12));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscCall(SystemDestroy(&larger));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestReuseIsFrozen(const char options[])
{
  System s;
  KSP    ksp;
  PC     pc;
  Vec    b, before, after;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(30, 20, 1), &s));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(s.A, &before, &after));
  PetscCall(CreateNoise(before, &b));
  PetscCall(PCApply(pc, b, before));
  PetscCall(MatScale(s.A, 10));
  PetscCall(ExpectSolves("reuse", ksp, 100));
  PetscCall(PCApply(pc, b, after));
  PetscCall(ExpectClose("reused PC", after, before, 1e-14));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAdjoint(const char options[], Wall wall, PetscInt dof, PetscReal wind)
{
  Stencil stencil = StencilDefault(21, 17, 1);
  System  s;
  KSP     ksp;
  PC      pc;
  Vec     x;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  stencil.wall[0] = wall;
  stencil.wall[1] = WALL_SYMMETRIC;
  stencil.dof     = dof;
  stencil.wind    = wind;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(s.A, &x, NULL));
  PetscCall(ExpectAdjoint(options, pc, x, (PetscBool)(wind == 0)));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two solvers with their own prefixes and communicators, one of them with a shell Amat and several right-hand sides. */
static PetscErrorCode SolversWorkSideBySide(void)
{
  PetscInt  n, N;
  PetscReal norm;
  MPI_Comm  half;
  System    s, t;
  KSP       one, two;
  Mat       shell, X, B, Y;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-one_pc_type fracmg -one_mg_levels_ksp_max_it 4 -two_pc_type fracmg -two_pc_mg_levels 1"));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank % 2, 0, &half));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, StencilDefault(33, 29, 1), &s));
  PetscCall(SystemCreate(half, StencilDefault(20 + PetscGlobalRank % 2, 15, 1), &t));
  PetscCall(CreateSolver(s.A, "one_", &one));
  PetscCall(CreateSolver(t.A, "two_", &two));
  PetscCall(MatCreateComposite(half, 1, &t.A, &shell));
  PetscCall(KSPSetOperators(two, shell, t.A));
  PetscCall(ExpectSolves("four sweeps", one, 5));
  PetscCall(ExpectSolves("one level", two, 1));
  PetscCall(MatGetLocalSize(s.A, &n, NULL));
  PetscCall(MatGetSize(s.A, &N, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, N, 3, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatMatMult(s.A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, &Y));
  PetscCall(KSPMatSolve(one, B, Y));
  PetscCall(MatAXPY(Y, -1, X, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(Y, NORM_INFINITY, &norm));
  Expect(norm < 1e-5, "KSPMatSolve errs by %g", (double)norm);
  PetscCall(KSPSetOperators(two, shell, shell));
  ExpectError(KSPSetUp(two), "entries cannot be read");
  for (Mat *mats[] = {&shell, &X, &B, &Y, NULL}, **A = mats; *A; A++) PetscCall(MatDestroy(*A));
  PetscCall(KSPDestroy(&one));
  PetscCall(KSPDestroy(&two));
  PetscCall(SystemDestroy(&s));
  PetscCall(SystemDestroy(&t));
  PetscCallMPI(MPI_Comm_free(&half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines with a zero diagonal need row exchanges. The partition cuts them. */
static PetscErrorCode LinesExchangeRows(void)
{
  PetscInt first, end;
  KSP      ksp;
  PC       pc;
  Mat      A;
  Vec      x;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-pc_type line -pc_line_size 10"));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 50, 50, 3, NULL, 3, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    if (i % 10 > 0) PetscCall(MatSetValue(A, i, i - 1, 1 + sin((double)i) / 2, INSERT_VALUES));
    if (i % 10 < 9) PetscCall(MatSetValue(A, i, i + 1, 2 + cos((double)i), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(CreateSolver(A, NULL, &ksp));
  PetscCall(ExpectSolves("pivoting", ksp, 1));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(ExpectAdjoint("pivoting", pc, x, PETSC_FALSE));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HierarchyFollowsAIJ(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestNewValuesAndPatterns("-pc_type fracmg"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HierarchyFollowsBAIJ(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestNewValuesAndPatterns("-pc_type fracmg -dm_mat_type baij"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReusedPCIsFrozen(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestReuseIsFrozen("-pc_type fracmg"));
  PetscCall(TestReuseIsFrozen("-pc_type line"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetryIsKept(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestAdjoint("-pc_type fracmg", WALL_SYMMETRIC, 1, 0));
  PetscCall(TestAdjoint("-pc_type fracmg", WALL_PERIODIC, 2, 0));
  PetscCall(TestAdjoint("-pc_type line", WALL_SYMMETRIC, 1, 0));
  PetscCall(TestAdjoint("-pc_type line", WALL_PERIODIC, 2, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposesAreExact(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestAdjoint("-pc_type fracmg", WALL_IDENTITY, 3, 30));
  PetscCall(TestAdjoint("-pc_type line", WALL_IDENTITY, 3, 30));
  PetscCall(TestAdjoint("-pc_type line -pc_line_sweep forward -pc_line_axis y", WALL_PERIODIC, 1, 30));
  PetscCall(TestAdjoint("-pc_type line -pc_line_sweep jacobi", WALL_IDENTITY, 2, 30));
  PetscCall(TestAdjoint("-pc_type fracmg -pc_mg_cycle_type w -mg_levels_ksp_max_it 2", WALL_IDENTITY, 1, 30));
  PetscCall(TestAdjoint("-pc_type fracmg -pc_fracmg_smoother point -mg_levels_pc_type line", WALL_IDENTITY, 1, 30));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(HierarchyFollowsAIJ), PROPERTY(HierarchyFollowsBAIJ), PROPERTY(ReusedPCIsFrozen), PROPERTY(SymmetryIsKept),
           PROPERTY(TransposesAreExact), PROPERTY(SolversWorkSideBySide), PROPERTY(LinesExchangeRows))
