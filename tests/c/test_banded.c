/* Bands along lines act as the AIJ matrix that they were read from, with every instruction set. */
#include "core/sparse/reshape.h"
#include "core/sys/collective.h"
#include "mat/banded/banded.h"
#include "mat/banded/reader.h"
#include "stencil.h"

enum {
  SIZE = 37 /* of a line, which then fills the kernels' blocks of every length */
};

/*
  Lines along x, which no rank cuts. The wind makes the matrix nonsymmetric, and one entry reaches far along and across the
  lines.
*/
static PetscErrorCode CreateSystem(PetscReal wind, PetscInt dof, System *s)
{
  Stencil stencil = StencilDefault(SIZE, 13, 1);

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-da_processors_x 1"));
  stencil.wind = wind;
  stencil.dof  = dof;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, s));
  if (wind > 0) PetscCall(SetEntry(s->A, (2 * SIZE + 3) * dof, (11 * SIZE + 30) * dof, -0.1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Mat A, PetscInt dof, Instructions instructions, PetscBool floats, Mat *banded)
{
  const LineShape shape = LineShapeOf(SIZE * dof, 2 * dof - 1, instructions);
  LineMap         map   = {.m = shape.m};
  PetscBool       singular, again;
  BandedReader   *reader;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &map.n, NULL));
  map.n /= map.m;
  PetscCall(BandedCreate(PETSC_COMM_WORLD, map.n, shape, floats, banded));
  PetscCall(BandedReaderCreate(A, &map, NULL, dof, shape, &reader));
  PetscCall(BandedBegin(*banded, PETSC_FALSE));
  for (PetscInt i = 0; i < map.n; i++) {
    const Terms terms = BandedReaderNext(reader);

    PetscCall(BandedReaderRepeats(reader) ? BandedRepeatLine(*banded) : BandedAddLine(*banded, terms));
  }
  PetscCall(BandedEnd(*banded, &singular, &again));
  Expect(BandedReaderFits(reader) && !singular && !again, "the lines must fit, and be nonsingular");
  PetscCall(BandedReaderDestroy(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameMatrix(Mat banded, Mat A)
{
  Mat converted;
  Vec x, y, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &y, &z));
  PetscCall(CreateNoise(y, &x));
  PetscCall(MatConvert(banded, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  for (int way = 0; way < 4; way++) {
    Mat ours = way < 3 ? banded : converted;

    PetscCall(way == 1 ? MatMultTranspose(ours, x, y) : way == 2 ? MatGetDiagonal(ours, y) : MatMult(ours, x, y));
    PetscCall(way == 1 ? MatMultTranspose(A, x, z) : way == 2 ? MatGetDiagonal(A, z) : MatMult(A, x, z));
    PetscCall(ExpectClose("product, transpose, diagonal or conversion", y, z, 1e-14));
  }
  PetscCall(MatDestroy(&converted));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLinePC(Mat A, PetscInt size, PCLineSweep sweep, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCLINE));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCLineSetSize(*pc, size));
  PetscCall(PCLineSetSweep(*pc, sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two take their lines in different orders, so only Jacobi's solves are equal. */
static PetscErrorCode ExpectSameSweeps(Mat banded, Mat A, PetscInt size)
{
  PC  ours, general;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(CreateLinePC(banded, size, PC_LINE_SWEEP_JACOBI, &ours));
  PetscCall(CreateLinePC(A, size, PC_LINE_SWEEP_JACOBI, &general));
  PetscCall(ExpectSameAction("line solves", ours, general, 1e-12));
  for (PCLineSweep sweep = PC_LINE_SWEEP_SYMMETRIC; sweep <= PC_LINE_SWEEP_JACOBI; sweep++) {
    PetscCall(PCLineSetSweep(ours, sweep));
    PetscCall(ExpectAdjoint("a sweep", ours, x, PETSC_FALSE));
  }
  PetscCall(PCDestroy(&ours));
  PetscCall(PCDestroy(&general));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each pair of lines interpolates with unequal weights from two coarse ones, all of which rank 0 owns. */
static PetscErrorCode CreateInterpolation(PetscInt nlines, Mat *P)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(FirstOwned(PETSC_COMM_WORLD, nlines, &first));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, nlines, first ? 0 : 8, PETSC_DETERMINE, 8, 2, NULL, 2, NULL, P));
  PetscCall(MatGetOwnershipRange(*P, &first, &end));
  for (PetscInt i = first; i < end; i++)
    PetscCall(MatSetValues(*P, 1, &i, 2, (PetscInt[]){i / 2, i / 2 + 1}, (PetscScalar[]){i % 2 ? 0.3 : 0.8, 0.4}, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameGalerkin(Mat banded, Mat A, PetscInt size)
{
  Mat       P, Q, coarse = NULL, expected;
  PetscInt  n;
  PetscBool singular;
  Vec       marks, coarseFixed;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(CreateInterpolation(n / size, &P));
  PetscCall(KroneckerProduct(P, size, size, NULL, &Q));
  PetscCall(MatCreateVecs(Q, &coarseFixed, &marks));
  PetscCall(BandedMarkFree(banded, marks));
  PetscCall(MatDiagonalScale(Q, marks, NULL));
  PetscCall(MatPtAP(A, Q, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &expected));
  for (int round = 0; round < 2; round++) PetscCall(BandedGalerkin(banded, P, &coarse, &singular));
  PetscCall(BandedMarkFree(coarse, coarseFixed));
  PetscCall(VecShift(coarseFixed, -1));
  PetscCall(VecAbs(coarseFixed));
  PetscCall(MatDiagonalSet(expected, coarseFixed, ADD_VALUES));
  PetscCall(ExpectSameMatrix(coarse, expected));
  PetscCall(VecDestroy(&marks));
  PetscCall(VecDestroy(&coarseFixed));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&coarse));
  PetscCall(MatDestroy(&Q));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BandsActAsTheirMatrix(void)
{
  PetscFunctionBeginUser;
  for (Instructions instructions = INSTRUCTIONS_PORTABLE; instructions <= WidestInstructions(); instructions++)
    for (int kind = 0; kind < 3; kind++) {
      const PetscInt dof = kind == 2 ? 2 : 1;
      System         s;
      Mat            banded;

      PetscCall(CreateSystem(kind ? 20 : 0, dof, &s));
      PetscCall(Read(s.A, dof, instructions, PETSC_FALSE, &banded));
      PetscCall(ExpectSameMatrix(banded, s.A));
      PetscCall(ExpectSameSweeps(banded, s.A, SIZE * dof));
      PetscCall(ExpectSameGalerkin(banded, s.A, SIZE * dof));
      ExpectError(MatScale(banded, 2), "convert it to AIJ");
      PetscCall(MatDestroy(&banded));
      PetscCall(SystemDestroy(&s));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounded matrix is close to the given one, has its row sums, and is what the sweeps use. */
static PetscErrorCode FloatsKeepTheRowSums(void)
{
  PetscFunctionBeginUser;
  for (Instructions instructions = INSTRUCTIONS_PORTABLE; instructions <= WidestInstructions(); instructions++)
    for (int kind = 0; kind < 2; kind++) {
      PetscReal norms[2];
      System    s;
      Mat       banded, rounded;
      Vec       sums[2];

      PetscCall(CreateSystem(kind ? 20 : 0, 1, &s));
      PetscCall(Read(s.A, 1, instructions, PETSC_TRUE, &banded));
      PetscCall(MatConvert(banded, MATAIJ, MAT_INITIAL_MATRIX, &rounded));
      PetscCall(ExpectSameMatrix(banded, rounded));
      PetscCall(ExpectSameSweeps(banded, rounded, SIZE));
      PetscCall(MatCreateVecs(s.A, &sums[0], &sums[1]));
      PetscCall(MatGetRowSum(rounded, sums[0]));
      PetscCall(MatGetRowSum(s.A, sums[1]));
      PetscCall(ExpectClose("row sums", sums[0], sums[1], 1e-13));
      PetscCall(MatAXPY(rounded, -1, s.A, DIFFERENT_NONZERO_PATTERN));
      PetscCall(MatNorm(rounded, NORM_INFINITY, &norms[0]));
      PetscCall(MatNorm(s.A, NORM_INFINITY, &norms[1]));
      Expect(norms[0] > 0 && norms[0] < FLT_EPSILON * norms[1], "the rounding is %g", (double)(norms[0] / norms[1]));
      for (int v = 0; v < 2; v++) PetscCall(VecDestroy(&sums[v]));
      PetscCall(MatDestroy(&rounded));
      PetscCall(MatDestroy(&banded));
      PetscCall(SystemDestroy(&s));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The far entry makes sweeps read past the ends of lines, where a failed solve has left NaN. */
static PetscErrorCode FarEntriesKeepNoNaN(void)
{
  KSPConvergedReason reason;
  System             s;
  KSP                ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(20, 1, &s));
  PetscCall(UseOptions("-pc_type fracmg -pc_fracmg_line_axis x -pc_fracmg_hierarchy geometric -ksp_type bcgs"));
  PetscCall(CreateSolver(s.A, NULL, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(SolveConstant(ksp, NAN, &reason));
  Expect(reason < 0, "NaN must not converge");
  PetscCall(ExpectSolves("after NaN", ksp, 10));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InconsistencyDoesNotPersist(void)
{
  KSPConvergedReason reason;
  System             s;
  KSP                ksp;
  Vec                b, x;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(0, 1, &s));
  PetscCall(MatZeroRowsColumns(s.A, 1, (PetscInt[]){100}, 0, NULL, NULL));
  PetscCall(MatCreateVecs(s.A, &x, &b));
  for (int multigrid = 0; multigrid < 2; multigrid++) {
    PetscCall(UseOptions(multigrid ? "-pc_type fracmg" : "-pc_type line"));
    PetscCall(CreateSolver(s.A, NULL, &ksp));
    PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
    for (int attempt = 0; attempt < 3; attempt++) {
      PetscCall(VecSet(b, 1));
      ExpectError(KSPSolve(ksp, b, x), "row 100 is empty or zero");
    }
    PetscCall(VecSet(x, 1));
    PetscCall(MatMult(s.A, x, b));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    Expect(reason > 0, "a consistent system must solve");
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(BandsActAsTheirMatrix), PROPERTY(FloatsKeepTheRowSums), PROPERTY(FarEntriesKeepNoNaN),
           PROPERTY(InconsistencyDoesNotPersist))
