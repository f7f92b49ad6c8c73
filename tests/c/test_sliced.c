/* Sliced matrices act as the AIJ matrices that they were made from, with every instruction set; and lines come from labels. */
#include "core/sys/memory.h"
#include "plugin/coarsen/coarsener.h"
#include "stencil.h"

static PetscErrorCode ExpectSameProducts(const char what[], Mat ours, Mat A, PetscReal rtol)
{
  Vec x, y, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &y, &z));
  PetscCall(CreateNoise(y, &x));
  for (int way = 0; way < 3; way++) {
    PetscCall(way == 1 ? MatMultTranspose(ours, x, y) : way ? MatGetDiagonal(ours, y) : MatMult(ours, x, y));
    PetscCall(way == 1 ? MatMultTranspose(A, x, z) : way ? MatGetDiagonal(A, z) : MatMult(A, x, z));
    PetscCall(ExpectClose(what, y, z, rtol));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSliced(Mat A, PetscBool floats, Instructions instructions, Mat *sliced)
{
  PetscBool singular;

  PetscFunctionBeginUser;
  PetscCall(SlicedCreate(A, floats, instructions, sliced));
  PetscCall(SlicedFactor(*sliced, PETSC_FALSE, &singular));
  Expect(!singular, "every row has a pivot");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sweep from a guess is that guess plus a sweep on its residual. */
static PetscErrorCode ExpectConsistentSweeps(Mat sliced, Mat reference)
{
  Vec b, x, r, change;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(sliced, &r, &change));
  PetscCall(CreateNoise(r, &b));
  PetscCall(CreateNoise(r, &x));
  PetscCall(MatResidual(reference, b, x, r));
  PetscCall(MatLineSweep_Sliced(reference, PC_LINE_SWEEP_DILU, PETSC_FALSE, PETSC_TRUE, r, change));
  PetscCall(VecAXPY(change, 1, x));
  PetscCall(MatLineSweep_Sliced(sliced, PC_LINE_SWEEP_DILU, PETSC_FALSE, PETSC_FALSE, b, x));
  PetscCall(ExpectClose("a sweep", x, change, 1e-12));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Triples of rows, but for every seventh, against PETSc's own product. The values are summed twice, in both ways. */
static PetscErrorCode ExpectGalerkin(Mat sliced, Mat A, PetscBool floats, Instructions instructions)
{
  const PetscReal rtol = floats ? 1e-6 : 1e-13;
  SlicedTransfer *transfer;
  Aggregates      triples;
  PetscInt        n;
  PetscBool       singular;
  Mat             P = NULL, expected, summed, coarse;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(CallocHuge(n, &triples.ofRow));
  triples.n = n / 3;
  for (PetscInt i = 0; i < n; i++) triples.ofRow[i] = i % 7 == 1 ? -1 : PetscMin(i / 3, triples.n - 1);
  PetscCall(AggregatesCreateInterpolation(A, triples, 1, triples.n, &P));
  PetscCall(MatPtAP(A, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &expected));
  PetscCall(AggregatesCoarsen(A, triples, floats, triples.n, &summed));
  PetscCall(ExpectSameProducts("the sum of rows", summed, expected, rtol));
  PetscCall(MatScale(summed, 3));
  PetscCall(CreateSliced(summed, floats, instructions, &coarse));
  PetscCall(SlicedTransferCreate(sliced, triples, coarse, &transfer));
  PetscCall(SlicedGalerkin(transfer));
  PetscCall(SlicedFactor(coarse, PETSC_FALSE, &singular));
  PetscCall(ExpectSameProducts("the sum of slices", coarse, expected, rtol));
  PetscCall(SlicedTransferDestroy(&transfer));
  FreeHuge(triples.ofRow);
  PetscCall(MatDestroy(&coarse));
  PetscCall(MatDestroy(&summed));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSystem(System *s)
{
  Stencil stencil = StencilDefault(11, 9, 7);

  PetscFunctionBeginUser;
  stencil.wind       = 20;
  stencil.grading[2] = 3;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, s));
  PetscCall(SetEntry(s->A, 130, 500, -0.1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SlicesActAsTheirMatrix(void)
{
  System s;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&s));
  for (Instructions instructions = INSTRUCTIONS_PORTABLE; instructions <= WidestInstructions(); instructions++)
    for (int floats = 0; floats < 2; floats++) {
      Mat sliced, portable, converted;

      PetscCall(CreateSliced(s.A, (PetscBool)floats, instructions, &sliced));
      PetscCall(CreateSliced(s.A, (PetscBool)floats, INSTRUCTIONS_PORTABLE, &portable));
      PetscCall(MatConvert(sliced, MATAIJ, MAT_INITIAL_MATRIX, &converted));
      PetscCall(ExpectSameProducts("the slices", sliced, s.A, floats ? FLT_EPSILON : 1e-14));
      PetscCall(ExpectSameProducts("their conversion", sliced, converted, 1e-14));
      PetscCall(ExpectConsistentSweeps(sliced, portable));
      PetscCall(ExpectGalerkin(sliced, s.A, (PetscBool)floats, instructions));
      PetscCall(MatDestroy(&converted));
      PetscCall(MatDestroy(&portable));
      PetscCall(MatDestroy(&sliced));
    }
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MovedNonzerosAreNoticed(void)
{
  const PetscScalar values[] = {-0.2, 0};
  System            s;
  Mat               sliced;
  PetscBool         moved;

  PetscFunctionBeginUser;
  for (int way = 0; way < 3; way++) {
    PetscCall(CreateSystem(&s));
    PetscCall(CreateSliced(s.A, PETSC_TRUE, WidestInstructions(), &sliced));
    PetscCall(way < 2 ? SetEntry(s.A, 130, 500, values[way]) : SetEntry(s.A, 131, 3, -1));
    PetscCall(SlicedSetValues(sliced, s.A, &moved));
    Expect(moved == (way > 0), "way %d", way);
    PetscCall(MatDestroy(&sliced));
    PetscCall(SystemDestroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the lines along y couple, and the partition may cut them. */
static PetscErrorCode LabelsAreCopiedAndCancelASize(void)
{
  Stencil  stencil = StencilDefault(5, 40, 1);
  PetscInt first, end, *natural, size;
  System   s;
  KSP      ksp;
  PC       pc;
  AO       ordering;
  IS       labels;

  PetscFunctionBeginUser;
  stencil.diffusion[0] = 0;
  stencil.wall[0] = stencil.wall[1] = WALL_ELIMINATED;
  PetscCall(SystemCreate(PETSC_COMM_WORLD, stencil, &s));
  PetscCall(DMDAGetAO(s.da, &ordering));
  PetscCall(MatGetOwnershipRange(s.A, &first, &end));
  for (int multigrid = 0; multigrid < 2; multigrid++) {
    PetscCall(PetscMalloc1(end - first, &natural));
    for (PetscInt i = first; i < end; i++) natural[i - first] = i;
    PetscCall(AOPetscToApplication(ordering, end - first, natural));
    for (PetscInt i = 0; i < end - first; i++) natural[i] %= 5;
    PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, end - first, natural, PETSC_OWN_POINTER, &labels));
    PetscCall(UseOptions(multigrid ? "-pc_type fracmg -pc_fracmg_precision double -pc_fracmg_line_size 2"
                                   : "-pc_type line -pc_line_size 2"));
    PetscCall(CreateSolver(s.A, NULL, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCLineSetLines(pc, labels));
    PetscCall(PCFracMGSetLines(pc, labels));
    PetscCall(ISDestroy(&labels));
    PetscCall(multigrid ? PCFracMGGetLineSize(pc, &size) : PCLineGetSize(pc, &size));
    Expect(size == 0, "the labels cancel the size");
    PetscCall(ExpectSolves("with labels", ksp, 1));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(SystemDestroy(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(SlicesActAsTheirMatrix), PROPERTY(MovedNonzerosAreNoticed), PROPERTY(LabelsAreCopiedAndCancelASize))
