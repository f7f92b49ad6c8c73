/* The C interface: closed forms, what a change redoes, errors that arise on one rank, and memory over many rounds. */
#include "interval.h"
#include "problem/api/problem.h"
#include <sys/resource.h>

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

static PetscErrorCode ChangesRedoOnlyWhatTheyOutdate(void)
{
  const PetscReal powers[] = {0.001, 0.4, 0.999, 1, 1.5, 2};
  PetscContainer  levels;
  FracMG          fm;
  Mat             K, M, A;

  PetscFunctionBeginUser;
  PetscCall(CreateInterval(&K, &M));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetMatrices(fm, K, M));
  PetscCall(ExpectModes(fm, 0.5, 0));
  A = fm->solver.A;
  PetscCall(PetscObjectReference((PetscObject)A));
  levels = fm->space.pencil->attachment;
  PetscCall(ExpectModes(fm, 0.5, 30));
  PetscCall(ExpectModes(fm, 0.5, -1));
  Expect(fm->solver.A == A, "a new potential must keep the extension");
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(powers); i++) PetscCall(ExpectModes(fm, powers[i], 0));
  Expect(levels && fm->space.pencil->attachment == levels && fm->solver.A != A, "a new power must keep the coarse pencils");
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
static PetscErrorCode ErrorsOnOneRankReachAll(void)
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
static PetscErrorCode ExpectPreconditioner(PetscReal s, PetscInt most)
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

static PetscErrorCode RoundsDoNotGrowMemory(void)
{
  const PetscInt rounds = 1000;
  struct rusage  early  = {0}, late;
  PetscReal      one    = 1;
  PetscBool      traced;

  PetscFunctionBeginUser;
  PetscCall(PetscMallocGetDebug(&traced, NULL, NULL));
  if (traced) PetscFunctionReturn(PETSC_SUCCESS); /* such a run finds leaks by itself, and is slow */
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

static PetscErrorCode OneCyclePreconditions(void)
{
  return ExpectPreconditioner(0.3, 10);
}

static PetscErrorCode SolvesPreconditionHigherPowers(void)
{
  return ExpectPreconditioner(1.5, 3);
}

/* The well is deeper than the lowest eigenvalue of L^s, which is about π. */
static PetscErrorCode ApplyingNeedsNoDefiniteness(void)
{
  FracMG fm;
  Mat    A;
  Vec    u, f, expected;

  PetscFunctionBeginUser;
  PetscCall(CreateOnInterval(&fm));
  PetscCall(SetConstantPotential(fm, -50));
  PetscCall(FracMGCreateMat(fm, FRACMG_OPERATOR, &A));
  PetscCall(MatCreateVecs(A, &u, &f));
  PetscCall(VecDuplicate(u, &expected));
  PetscCall(SetModes(u, 0.5, -50, 0));
  PetscCall(SetModes(expected, 0.5, -50, 1));
  for (int round = 0; round < 2; round++) {
    PetscCall(round ? MatMult(A, u, f) : FracMGApply(fm, u, f));
    PetscCall(ExpectClose("product", f, expected, 3e-6));
    ExpectError(FracMGSolve(fm, u, f), "not positive definite");
  }
  for (Vec *vecs[] = {&u, &f, &expected, NULL}, **v = vecs; *v; v++) PetscCall(VecDestroy(*v));
  PetscCall(MatDestroy(&A));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopOnLastRank(PetscInt iteration, PetscReal norm, void *calls)
{
  return --*(int *)calls < 0 && PetscGlobalRank == PetscGlobalSize - 1 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

/* It stops within the set-up at first, and later within the solve. */
static PetscErrorCode MonitorStopsAnySolve(void)
{
  PetscErrorCode failed = PETSC_ERR_USER;
  FracMG         fm;
  int            allowed = 0, calls;

  PetscFunctionBeginUser;
  PetscCall(CreateOnInterval(&fm));
  PetscCall(FracMGSetMonitor(fm, StopOnLastRank, &calls));
  while (failed == PETSC_ERR_USER) {
    calls = allowed++;
    PetscCall(ExpectSolution("after a stop", fm, 0, 1, 3e-6, &failed));
    Expect(!failed || calls == -1, "the solve went on for %d iterations", -1 - calls);
  }
  Expect(!failed && allowed > 4, "error %d with %d calls allowed", (int)failed, allowed);
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(ChangesRedoOnlyWhatTheyOutdate), PROPERTY(ErrorsOnOneRankReachAll), PROPERTY(OneCyclePreconditions),
           PROPERTY(SolvesPreconditionHigherPowers), PROPERTY(ApplyingNeedsNoDefiniteness), PROPERTY(MonitorStopsAnySolve),
           PROPERTY(RoundsDoNotGrowMemory))
