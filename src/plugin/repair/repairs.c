/*
  Makes a user's matrix fit for multigrid: pins its empty rows and floating components, and scales its boundary rows. A floating
  component, such as a lake that inactive cells cut off or a whole Neumann problem, has the constants as a null vector.
*/
#include "plugin/repair/repairs.h"
#include "core/sparse/shell.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/pc.h"
#include "core/sys/sys.h"
#include "mat/aggregated/aggregated.h"
#include "mat/banded/banded.h"

PetscErrorCode GetPCEntries(PC pc, Mat *A)
{
  PetscInt  n, ncolumns;
  PetscBool banded, sliced;
  Mat       pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(IsBanded(pmat, &banded));
  PetscCall(IsSliced(pmat, &sliced));
  PetscCheck(!ObjectGetAttached((PetscObject)pmat, PROBLEM_KEY), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The preconditioning matrix is a fractional operator, whose entries cannot be read; FracMGConfigurePC(), or "
             "configure_pc() in Python, gives it a preconditioner");
  if (!banded && !sliced) PetscCall(CheckHasEntries(pmat, "The preconditioning matrix"));
  PetscCall(MatGetLocalSize(pmat, &n, &ncolumns));
  CheckAll(n == ncolumns, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
           "The preconditioning matrix must be square, on each rank too");
  PetscCall(GetAIJ(pmat, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Pins each component at the last node with its largest scaled diagonal entry, in all that node's rows, since each field may
  float.
*/
static PetscErrorCode PinComponents(const Components *floating, const Rows *rows, PetscInt dof, const PetscScalar scales[],
                                    PetscScalar pins[])
{
  PetscReal *largest, *last, *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(floating->n, &largest, floating->n, &last, rows->n, &size));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (floating->ofRow[i] < 0) continue;
    size[i]                     = PetscAbsScalar(RowsDiagonal(rows, i) * (scales ? scales[i] : 1));
    largest[floating->ofRow[i]] = PetscMax(largest[floating->ofRow[i]], size[i]);
  }
  PetscCall(ComponentsReduce(floating, MPIU_MAX, largest));
  for (PetscInt i = 0; i < rows->n; i++)
    if (floating->ofRow[i] >= 0 && size[i] == largest[floating->ofRow[i]])
      last[floating->ofRow[i]] = (PetscReal)(rows->firstColumn + i);
  PetscCall(ComponentsReduce(floating, MPIU_MAX, last));
  for (PetscInt c = 0; c < floating->n; c++) {
    const PetscInt first = (PetscInt)last[c] / dof * dof - rows->firstColumn;

    for (PetscInt i = PetscMax(first, 0); i < PetscMin(first + dof, rows->n); i++)
      if (floating->ofRow[i] == c) pins[i] = RowsDiagonal(rows, i);
  }
  PetscCall(PetscFree3(largest, last, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteRow(const Rows *rows, PetscInt i, PetscScalar scale, PetscScalar pin, RowWriter *writer)
{
  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    RowWriterAdd(writer, entry.column, scale * (entry.value + (entry.slot == i ? pin : 0)));
    if (entry.slot == i) pin = 0;
  }
  if (pin != 0) RowWriterAdd(writer, rows->firstColumn + i, scale * pin);
  RowWriterEndRow(writer);
}

/* Replaces the reference to A by a repaired copy. */
static PetscErrorCode Repair(const Repairs *repairs, const RowStatistics *statistics, Mat *A)
{
  MPI_Comm           comm   = PetscObjectComm((PetscObject)*A);
  const PetscScalar *scales = NULL;
  PetscScalar       *pins;
  PetscInt           blockSize;
  RowWriter          writer;
  Mat                repaired = NULL;
  Rows               rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(*A, &rows));
  PetscCall(MatGetBlockSize(*A, &blockSize));
  PetscCall(CallocHuge(rows.n, &pins));
  if (repairs->scales) PetscCall(VecGetArrayRead(repairs->scales, &scales));
  if (repairs->floating.total) PetscCall(PinComponents(&repairs->floating, &rows, blockSize, scales, pins));
  PetscCall(RowWriterCreate(comm, rows.n, (PetscInt64)RowsEntries(&rows) + rows.n, &writer));
  for (PetscInt i = 0; i < rows.n; i++)
    WriteRow(&rows, i, scales ? scales[i] : 1, statistics->excess[i] == ROW_EMPTY ? 1 : pins[i], &writer);
  PetscCall(RowWriterFinish(&writer, comm, rows.n, &repaired));
  if (repairs->scales) PetscCall(VecRestoreArrayRead(repairs->scales, &scales));
  FreeHuge(pins);
  PetscCall(RowsRestore(&rows));
  PetscCall(MatSetBlockSize(repaired, blockSize));
  PetscCall(MatDestroy(A));
  *A = repaired;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other objects refer to the vector of scales, so new scales are copied into it. If scales come or go, the values have moved. */
static PetscErrorCode UpdateScales(Mat A, const RowStatistics *statistics, Repairs *repairs)
{
  Vec scales = NULL;

  PetscFunctionBegin;
  if (!statistics->symmetric) PetscCall(FindRowScales(A, statistics, &scales));
  if (repairs->first.excess && !scales != !repairs->scales) repairs->moved = PETSC_TRUE;
  else if (repairs->scales) PetscCall(VecCopy(scales, repairs->scales));
  else if (scales) {
    PetscCall(VecDuplicate(scales, &repairs->scaled));
    repairs->scales = scales;
    scales          = NULL;
  }
  PetscCall(VecDestroy(&scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Rows           rows;
  const uint8_t *excess;
  PetscBool      symmetric;
} ClassifiedRows;

static PetscBool VisitRow(const void *matrix, PetscInt i, PetscInt parent[])
{
  const ClassifiedRows *A = matrix;

  for (PetscInt k = 0; k < RowsLength(&A->rows, i); k++) {
    const Entry entry = RowsEntry(&A->rows, i, k);

    if (entry.value != 0 && !(A->symmetric && entry.slot <= i)) ForestJoin(parent, i, entry.slot);
  }
  return (PetscBool)(A->excess[i] == ROW_ZERO_SUM);
}

/* A single floating component is left to the null space that the user has attached. */
static PetscErrorCode UpdateFloating(PC pc, Mat A, const RowStatistics *statistics, Components *floating)
{
  ClassifiedRows matrix = {.excess = statistics->excess, .symmetric = statistics->symmetric};
  PetscBool      singular;
  PetscSF        halo;

  PetscFunctionBegin;
  PetscCall(ComponentsReset(floating));
  if (!statistics->mayFloat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(A, &matrix.rows));
  PetscCall(HaloCreateFromRows(A, &matrix.rows, &halo));
  PetscCall(ComponentsFind(halo, VisitRow, &matrix, PETSC_TRUE, floating));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&matrix.rows));
  PetscCall(HasNullSpace(pc, &singular));
  if (singular && floating->total == 1) PetscCall(ComponentsReset(floating));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAndRepair(PC pc, RepairScope scope, const RowStatistics *statistics, Repairs *repairs, Mat *A)
{
  PetscFunctionBegin;
  if (repairs->first.excess) PetscCall(RowStatisticsCompare(&repairs->first, statistics, *A, &repairs->moved));
  repairs->symmetric = statistics->symmetric;
  if (scope == REPAIR_FOR_COARSENING) {
    PetscCall(UpdateScales(*A, statistics, repairs));
    PetscCall(UpdateFloating(pc, *A, statistics, &repairs->floating));
  }
  if (statistics->anyEmpty) PetscCall(PetscInfo(pc, "Pinning the rows that are empty or zero\n"));
  if (repairs->floating.total)
    PetscCall(PetscInfo(pc, "Pinning %" PetscInt_FMT " components whose rows all sum to zero\n", repairs->floating.total));
  if (repairs->scales) PetscCall(PetscInfo(pc, "Scaling the boundary rows that are out of scale with the interior\n"));
  if (statistics->anyEmpty || repairs->floating.total || repairs->scales) PetscCall(Repair(repairs, statistics, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepairsSetUp(PC pc, RepairScope scope, Repairs *repairs, Mat *A)
{
  RowStatistics statistics;

  PetscFunctionBegin;
  PetscCall(GetPCEntries(pc, A));
  PetscCall(RowStatisticsCreate(*A, (PetscBool)!repairs->first.excess, &statistics));
  if (statistics.nonfinite < 0) PetscCall(FindAndRepair(pc, scope, &statistics, repairs, A));
  else {
    PetscCall(PetscSNPrintf(repairs->flaw, sizeof(repairs->flaw), "An entry of the matrix is not finite, in row %" PetscInt_FMT,
                            statistics.nonfinite));
    PetscCall(MatDestroy(A));
  }
  FreeHuge(statistics.couplings);
  if (repairs->first.excess) RowStatisticsReset(&statistics);
  else repairs->first = statistics;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepairsReset(Repairs *repairs)
{
  PetscFunctionBegin;
  RowStatisticsReset(&repairs->first);
  PetscCall(VecDestroy(&repairs->scales));
  PetscCall(VecDestroy(&repairs->scaled));
  PetscCall(ComponentsReset(&repairs->floating));
  *repairs = (Repairs){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
