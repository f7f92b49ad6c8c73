/* The banded matrix as a MATSHELL: its products, conversion to AIJ, view and constructor. */
#include "core/sparse/shell.h"
#include "core/sparse/sweep.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/banded/bandedimpl.h"

enum {
  /* The arenas start with room for a symmetric box stencil. For each line: */
  USUAL_COUPLINGS = 12,
  USUAL_BANDS     = 2,
  USUAL_TERMS     = 28,
  CACHE_LINE      = 8 /* numbers */
};

/* y = b - A x, or A x without b. */
static PetscErrorCode Residual(Mat A, PetscBool transpose, Vec b, Vec x, Vec y)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(b ? BandedLoad(a, b, a->b) : PetscArrayzero(a->b, (size_t)a->n * a->shape.stride));
  PetscCall(BandedLoad(a, x, a->x));
  PetscCall(BandedSubtractProduct(a, transpose));
  PetscCall(BandedStore(a, a->b, y));
  if (!b) PetscCall(VecScale(y, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatResidual_Banded(Mat A, Vec b, Vec x, Vec y)
{
  return Residual(A, PETSC_FALSE, b, x, y);
}

static PetscErrorCode MatMult_Banded(Mat A, Vec x, Vec y)
{
  return Residual(A, PETSC_FALSE, NULL, x, y);
}

static PetscErrorCode MatMultTranspose_Banded(Mat A, Vec x, Vec y)
{
  return Residual(A, PETSC_TRUE, NULL, x, y);
}

static PetscErrorCode MatGetDiagonal_Banded(Mat A, Vec diagonal)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  for (PetscInt i = 0; i < a->n; i++) PetscCall(PetscArraycpy(LineOf(a, a->b, i), a->line[i].diagonal, a->shape.m));
  PetscCall(BandedStore(a, a->b, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteRow(const Banded *a, PetscInt i, PetscInt k, RowWriter *writer)
{
  const Terms terms = a->line[i].terms;

  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    const PetscInt    line  = term->line < a->n ? a->firstLine + term->line : a->order.ghosts[term->line - a->n];
    const PetscScalar value = a->floats && term->line != i ? term->single[k] : term->band[k];

    if (value != 0 || (term->line == i && !term->shift)) RowWriterAdd(writer, line * a->shape.m + k + term->shift, value);
  }
  RowWriterEndRow(writer);
}

/* Zeros are left out, so new values may need a new pattern. */
static PetscErrorCode MatConvert_Banded(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  Mat       aij = NULL;
  RowWriter writer;
  Banded   *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(RowWriterCreate(a->comm, a->n * a->shape.m, a->nterms * a->shape.m, &writer));
  for (PetscInt i = 0; i < a->n; i++)
    for (PetscInt k = 0; k < a->shape.m; k++) WriteRow(a, i, k, &writer);
  PetscCall(RowWriterFinish(&writer, a->comm, a->n * a->shape.m, &aij));
  PetscCall(ShellFinishConvert(aij, type, reuse, B));
  PetscCall(AttachLineSize(*B, a->shape.m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Banded(Mat A, PetscViewer viewer)
{
  enum {
    LINES,
    BANDS,
    STORED,
    COUNTS
  };
  PetscBool brief;
  PetscReal counts[COUNTS];
  Banded   *a;

  PetscFunctionBegin;
  PetscCall(ShellViewEntries(A, viewer, &brief));
  if (!brief) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatShellGetContext(A, &a));
  counts[LINES]  = (PetscReal)a->n;
  counts[BANDS]  = (PetscReal)a->nterms;
  counts[STORED] = (PetscReal)a->nstored;
  PetscCall(ReduceReals(a->comm, MPIU_SUM, COUNTS, counts));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "banded: %.0f lines of %" PetscInt_FMT " rows, %.0f bands of which %.0f are stored%s, %s kernels\n",
    (double)counts[LINES], a->shape.m, (double)counts[BANDS], (double)counts[STORED],
    a->floats ? ", as floats between the lines" : "", instructionNames[a->shape.instructions]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Banded(Mat A)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(BandedOrderReset(&a->order));
  ArenaReset(&a->couplings);
  ArenaReset(&a->bands);
  ArenaReset(&a->diagonals);
  ArenaReset(&a->rest);
  FreeHuge(a->line);
  FreeHuge(a->work);
  FreeHuge(a->vectors);
  PetscCall(PetscFree(a));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, MAT_LINE_SWEEP, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const BandedKernels *const kernelSets[INSTRUCTION_SETS] = {&bandedKernels_portable,
#if defined(FRACMG_HAVE_X86_KERNELS)
                                                                  &bandedKernels_avx2, &bandedKernels_avx512
#endif
};

/* A shared band is read shifted by up to the padding. The line of zeros is read shifted too, so another follows it. */
static PetscErrorCode Allocate(Banded *a)
{
  const size_t stride = (size_t)a->shape.stride, bandBytes = (size_t)a->n * a->shape.pitch * sizeof(PetscScalar);
  const size_t guard = ((stride - a->shape.m) / CACHE_LINE + 1) * CACHE_LINE * sizeof(PetscScalar);

  PetscFunctionBegin;
  a->couplings = (Arena){.size = USUAL_COUPLINGS * bandBytes / (a->floats ? 2 : 1), .guard = guard};
  a->bands     = (Arena){.size = USUAL_BANDS * bandBytes, .guard = guard};
  a->diagonals = (Arena){.size = bandBytes};
  a->rest      = (Arena){.size = USUAL_TERMS * (size_t)a->n * sizeof(Term)};
  PetscCall(CallocHuge(a->n, &a->line));
  PetscCall(CallocHuge((WORK_LINES + 2) * stride, &a->work));
  a->zeros = LineOf(a, a->work, WORK_LINES);
  PetscCall(LineType(a->shape.stride, &a->unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedCreate(MPI_Comm comm, PetscInt n, LineShape shape, PetscBool floats, Mat *A)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(PetscNew(&a));
  PetscCall(MatCreateShell(comm, n * shape.m, n * shape.m, PETSC_DETERMINE, PETSC_DETERMINE, a, A));
  *a = (Banded){
    .comm = PetscObjectComm((PetscObject)*A), .n = n, .shape = shape, .floats = floats, .kernels = kernelSets[shape.instructions]};
  PetscCall(FirstOwned(comm, n, &a->firstLine));
  PetscCall(Allocate(a));
  PetscCall(ShellSetUpFixed(*A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (AnyFunction)MatMult_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_RESIDUAL, (AnyFunction)MatResidual_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, (AnyFunction)MatGetDiagonal_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_CONVERT, (AnyFunction)MatConvert_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_DUPLICATE, (AnyFunction)ShellDuplicateAsAIJ));
  PetscCall(MatShellSetOperation(*A, MATOP_VIEW, (AnyFunction)MatView_Banded));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (AnyFunction)MatDestroy_Banded));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, MAT_LINE_SWEEP, MatLineSweep_Banded));
  PetscCall(AttachLineSize(*A, shape.m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedHasFloats(Mat A, PetscBool *floats)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  *floats = a->floats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsBanded(Mat A, PetscBool *banded)
{
  MatLineSweepFunction *sweep;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, MAT_LINE_SWEEP, &sweep));
  *banded = (PetscBool)(sweep == MatLineSweep_Banded);
  PetscFunctionReturn(PETSC_SUCCESS);
}
