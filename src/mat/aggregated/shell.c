/* The sliced matrix as a MATSHELL: its conversion to AIJ, view and constructor. */
#include "core/sparse/shell.h"
#include "core/sparse/sweep.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

static PetscErrorCode MatGetDiagonal_Sliced(Mat A, Vec diagonal)
{
  Sliced *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(SlicedStore(a, a->row, a->slices.diagonal, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteHalf(const Sliced *a, int triangle, RowSlot at, RowWriter *writer)
{
  SlicedCursor cursor = CursorAt(&a->slices, a->floats, triangle, a->slices.slice + at.slice, at.slot);
  PetscScalar  value;
  int32_t      slot;

  while (CursorNext(&cursor, a->floats, &slot, &value) && slot >= 0)
    RowWriterAdd(writer, slot < a->n ? a->firstRow + a->row[slot] : a->ghosts[slot - a->n], value);
}

static PetscErrorCode CreateAIJ(const Sliced *a, Mat *aij)
{
  RowSlot  *at;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(SlicedLocateRows(a, &at));
  PetscCall(RowWriterCreate(a->comm, a->n, a->nonzeros + a->n, &writer));
  for (PetscInt i = 0; i < a->n; i++) {
    WriteHalf(a, LOWER, at[i], &writer);
    RowWriterAdd(&writer, a->firstRow + i, a->slices.diagonal[at[i].slot]);
    WriteHalf(a, UPPER, at[i], &writer);
    RowWriterEndRow(&writer);
  }
  FreeHuge(at);
  PetscCall(RowWriterFinish(&writer, a->comm, a->n, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatConvert_Sliced(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  Mat     aij = NULL;
  Sliced *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(CreateAIJ(a, &aij));
  PetscCall(ShellFinishConvert(aij, type, reuse, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Sliced(Mat A, PetscViewer viewer)
{
  PetscBool brief;
  PetscReal counts[2];
  Sliced   *a;

  PetscFunctionBegin;
  PetscCall(ShellViewEntries(A, viewer, &brief));
  if (!brief) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatShellGetContext(A, &a));
  counts[0] = (PetscReal)a->nonzeros;
  counts[1] =
    SLICE_ROWS * ((PetscReal)a->slices.slice[a->slices.n].step[LOWER] + (PetscReal)a->slices.slice[a->slices.n].step[UPPER]);
  PetscCall(ReduceReals(a->comm, MPIU_SUM, 2, counts));
  PetscCall(PetscViewerASCIIPrintf(viewer, "sliced: %.0f nonzeros off the diagonal, in %.0f %s\n", (double)counts[0],
                                   (double)counts[1], a->floats ? "floats" : "doubles"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Sliced(Mat A)
{
  Sliced *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  FreeHuge(a->slices.slice);
  FreeHuge(a->row);
  FreeHuge(a->storage);
  FreeHuge(a->b);
  FreeHuge(a->upper);
  PetscCall(PetscSFDestroy(&a->halo));
  PetscCall(PetscFree(a->ghosts));
  PetscCall(PetscFree(a));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, MAT_LINE_SWEEP, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SlicedKernels *const kernelSets[INSTRUCTION_SETS][2] = {
  {&slicedKernels_double_portable, &slicedKernels_float_portable},
#if defined(FRACMG_HAVE_X86_KERNELS)
  {&slicedKernels_double_avx2, &slicedKernels_float_avx2},
  {&slicedKernels_double_avx512, &slicedKernels_float_avx512}
#endif
};

PetscErrorCode SlicedCreate(Mat A, PetscBool floats, Instructions instructions, Mat *sliced)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscBool same;
  Sliced   *a;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  CheckAll((PetscInt64)RowsEntries(&rows) + SLICE_ROWS * (PetscInt64)rows.n < INT32_MAX, comm, PETSC_ERR_SUP,
           "A rank has too many entries for 32-bit indices; use more ranks");
  PetscCall(PetscNew(&a));
  PetscCall(MatCreateShell(comm, rows.n, rows.n, PETSC_DETERMINE, PETSC_DETERMINE, a, sliced));
  *a         = (Sliced){.comm = comm, .n = rows.n, .firstRow = rows.firstColumn, .nghosts = rows.nghosts, .floats = floats};
  a->kernels = kernelSets[instructions][floats];
  PetscCall(PetscMalloc1(rows.nghosts, &a->ghosts));
  PetscCall(PetscArraycpy(a->ghosts, rows.ghosts, rows.nghosts));
  PetscCall(SlicedLayOut(a, &rows));
  PetscCall(SlicedStoreRows(a, &rows, &same));
  PetscCall(RowsRestore(&rows));
  PetscCall(ShellSetUpFixed(*sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_MULT, (AnyFunction)MatMult_Sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_Sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_GET_DIAGONAL, (AnyFunction)MatGetDiagonal_Sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_CONVERT, (AnyFunction)MatConvert_Sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_DUPLICATE, (AnyFunction)ShellDuplicateAsAIJ));
  PetscCall(MatShellSetOperation(*sliced, MATOP_VIEW, (AnyFunction)MatView_Sliced));
  PetscCall(MatShellSetOperation(*sliced, MATOP_DESTROY, (AnyFunction)MatDestroy_Sliced));
  PetscCall(PetscObjectComposeFunction((PetscObject)*sliced, MAT_LINE_SWEEP, MatLineSweep_Sliced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedCountEntries(Mat sliced, PetscReal *entries)
{
  Sliced *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(sliced, &a));
  *entries = (PetscReal)(a->nonzeros + a->n);
  PetscCall(ReduceReals(a->comm, MPIU_SUM, 1, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsSliced(Mat A, PetscBool *sliced)
{
  MatLineSweepFunction *sweep;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, MAT_LINE_SWEEP, &sweep));
  *sliced = (PetscBool)(sweep == MatLineSweep_Sliced);
  PetscFunctionReturn(PETSC_SUCCESS);
}
