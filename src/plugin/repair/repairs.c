#include "plugin/repair/repairs.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/pc.h"
#include "mat/banded/banded.h"

PetscErrorCode GetPCEntries(PC pc, Mat *A)
{
  PetscInt  n, ncolumns;
  PetscBool banded;
  Mat       pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(IsBanded(pmat, &banded));
  if (!banded) PetscCall(CheckHasEntries(pmat, "The preconditioning matrix"));
  PetscCall(MatGetLocalSize(pmat, &n, &ncolumns));
  CheckAll(n == ncolumns, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
           "The preconditioning matrix must be square, on each rank too");
  PetscCall(GetAIJ(pmat, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins each part at the last node with its largest scaled diagonal entry, in every row, since each component may float. */
static PetscErrorCode PinParts(const Parts *parts, const Rows *rows, PetscInt dof, const PetscScalar scales[], PetscScalar pins[])
{
  PetscReal *largest, *last, *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(parts->n, &largest, parts->n, &last, rows->n, &size));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (parts->ofRow[i] < 0) continue;
    size[i]                  = PetscAbsScalar(RowsDiagonal(rows, i) * (scales ? scales[i] : 1));
    largest[parts->ofRow[i]] = PetscMax(largest[parts->ofRow[i]], size[i]);
  }
  PetscCall(PartsCombine(parts, MPIU_MAX, largest));
  for (PetscInt i = 0; i < rows->n; i++)
    if (parts->ofRow[i] >= 0 && size[i] == largest[parts->ofRow[i]]) last[parts->ofRow[i]] = (PetscReal)(rows->firstColumn + i);
  PetscCall(PartsCombine(parts, MPIU_MAX, last));
  for (PetscInt p = 0; p < parts->n; p++) {
    const PetscInt first = (PetscInt)last[p] / dof * dof - rows->firstColumn;

    for (PetscInt i = PetscMax(first, 0); i < PetscMin(first + dof, rows->n); i++)
      if (parts->ofRow[i] == p) pins[i] = RowsDiagonal(rows, i);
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
  if (repairs->parts.total) PetscCall(PinParts(&repairs->parts, &rows, blockSize, scales, pins));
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

static PetscBool HasFirstValues(const Repairs *repairs)
{
  return (PetscBool)(repairs->first.excess != NULL);
}

/* Others hold the vector of scales, so new ones are copied into it. If scales come or go, the values have moved. */
static PetscErrorCode UpdateScales(Mat A, const RowStatistics *statistics, Repairs *repairs)
{
  Vec scales;

  PetscFunctionBegin;
  PetscCall(FindRowScales(A, statistics, &scales));
  if (HasFirstValues(repairs) && !scales != !repairs->scales) repairs->moved = PETSC_TRUE;
  else if (repairs->scales) PetscCall(VecCopy(scales, repairs->scales));
  else if (scales) {
    PetscCall(VecDuplicate(scales, &repairs->scaled));
    repairs->scales = scales;
    scales          = NULL;
  }
  PetscCall(VecDestroy(&scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single floating part is left to the null space that its user has attached. */
static PetscErrorCode UpdateParts(PC pc, Mat A, const RowStatistics *statistics, Parts *parts)
{
  PetscBool singular;

  PetscFunctionBegin;
  PetscCall(PartsReset(parts));
  PetscCall(FindFloatingParts(A, statistics, parts));
  PetscCall(HasNullSpace(pc, &singular));
  if (singular && parts->total == 1) PetscCall(PartsReset(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAndRepair(PC pc, RepairScope scope, const RowStatistics *statistics, Repairs *repairs, Mat *A)
{
  PetscFunctionBegin;
  if (HasFirstValues(repairs)) PetscCall(RowStatisticsCompare(&repairs->first, statistics, *A, &repairs->moved));
  if (scope == REPAIR_FOR_COARSENING) {
    PetscCall(UpdateScales(*A, statistics, repairs));
    PetscCall(UpdateParts(pc, *A, statistics, &repairs->parts));
  }
  if (statistics->anyEmpty) PetscCall(PetscInfo(pc, "Pinning the rows that are empty or zero\n"));
  if (repairs->parts.total)
    PetscCall(PetscInfo(pc, "Pinning %" PetscInt_FMT " parts whose rows all sum to zero\n", repairs->parts.total));
  if (repairs->scales) PetscCall(PetscInfo(pc, "Scaling the boundary rows that are out of scale with the interior\n"));
  if (statistics->anyEmpty || repairs->parts.total || repairs->scales) PetscCall(Repair(repairs, statistics, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepairsSetUp(PC pc, RepairScope scope, Repairs *repairs, Mat *A)
{
  RowStatistics statistics;

  PetscFunctionBegin;
  PetscCall(GetPCEntries(pc, A));
  PetscCall(RowStatisticsCreate(*A, &statistics));
  if (statistics.nonfinite < 0) PetscCall(FindAndRepair(pc, scope, &statistics, repairs, A));
  else {
    PetscCall(PetscSNPrintf(repairs->flaw, sizeof(repairs->flaw), "An entry of the matrix is not finite, in row %" PetscInt_FMT,
                            statistics.nonfinite));
    PetscCall(MatDestroy(A));
  }
  if (HasFirstValues(repairs)) RowStatisticsReset(&statistics);
  else repairs->first = statistics;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepairsReset(Repairs *repairs)
{
  PetscFunctionBegin;
  RowStatisticsReset(&repairs->first);
  PetscCall(VecDestroy(&repairs->scales));
  PetscCall(VecDestroy(&repairs->scaled));
  PetscCall(PartsReset(&repairs->parts));
  *repairs = (Repairs){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
