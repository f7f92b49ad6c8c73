/*
  On one rank the product is formed a row at a time, with no symbolic pass and no intermediate matrix, and for K and M together.
  That is faster than MatPtAP(), which serves more ranks.
*/
#include "sparse/galerkin.h"
#include "sparse/rows.h"
#include "sparse/writer.h"
#include "support/memory.h"

/* A sparse row of two matrices, being summed. */
typedef struct {
  PetscInt n, *column, *place; /* place[c] - 1 is where column c stands, or place[c] is 0 */
  PetscScalar (*value)[2];
} Sum;

static PetscErrorCode SumCreate(PetscInt ncolumns, Sum *sum)
{
  PetscFunctionBegin;
  sum->n = 0;
  PetscCall(CallocHuge(ncolumns, &sum->column));
  PetscCall(CallocHuge(ncolumns, &sum->place));
  PetscCall(CallocHuge(ncolumns, &sum->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SumReset(Sum *sum)
{
  FreeHuge(sum->column);
  FreeHuge(sum->place);
  FreeHuge(sum->value);
}

static inline void SumAdd(Sum *sum, PetscInt column, PetscScalar first, PetscScalar second)
{
  PetscInt place = sum->place[column];

  if (!place) {
    sum->place[column] = place = ++sum->n;
    sum->column[place - 1]     = column;
    sum->value[place - 1][0] = sum->value[place - 1][1] = 0;
  }
  sum->value[place - 1][0] += first;
  sum->value[place - 1][1] += second;
}

/* Adds row i of R A P to `row`, by way of that of R A. */
static void FormRow(Block R, const Block A[2], Block P, PetscInt i, Sum middle, Sum *result)
{
  Sum row = *result;

  for (PetscInt r = R.start[i]; r < R.start[i + 1]; r++)
    for (PetscInt e = A[0].start[R.column[r]], end = A[0].start[R.column[r] + 1]; e < end; e++)
      SumAdd(&middle, A[0].column[e], R.value[r] * A[0].value[e], R.value[r] * A[1].value[e]);
  for (PetscInt k = 0; k < middle.n; k++) {
    const PetscInt    j     = middle.column[k];
    const PetscScalar first = middle.value[k][0], second = middle.value[k][1];

    for (PetscInt e = P.start[j], end = P.start[j + 1]; e < end; e++)
      SumAdd(&row, P.column[e], first * P.value[e], second * P.value[e]);
    middle.place[j] = 0;
  }
  *result = row;
}

static PetscErrorCode WriteRow(int n, Sum *row, RowWriter writers[])
{
  PetscFunctionBegin;
  for (int w = 0; w < n; w++) {
    PetscCall(RowWriterReserve(&writers[w], row->n));
    for (PetscInt k = 0; k < row->n; k++) RowWriterAdd(&writers[w], row->column[k], row->value[k][w]);
    RowWriterEndRow(&writers[w]);
  }
  while (row->n) row->place[row->column[--row->n]] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The n matrices have one pattern. */
static PetscErrorCode MultiplySerial(int n, const Rows A[], Mat P, Mat coarse[])
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)P);
  RowWriter writers[2];
  Rows      p, r;
  Sum       middle, row;
  Mat       R;

  PetscFunctionBegin;
  PetscCall(MatTranspose(P, MAT_INITIAL_MATRIX, &R));
  PetscCall(RowsGet(P, &p));
  PetscCall(RowsGet(R, &r));
  PetscCall(SumCreate(p.n, &middle));
  PetscCall(SumCreate(r.n, &row));
  for (int w = 0; w < n; w++) PetscCall(RowWriterCreate(comm, r.n, RowsEntries(&A[0]), &writers[w]));
  for (PetscInt i = 0; i < r.n; i++) {
    FormRow(r.owned, (Block[]){A[0].owned, A[n - 1].owned}, p.owned, i, middle, &row);
    PetscCall(WriteRow(n, &row, writers));
  }
  for (int w = 0; w < n; w++) PetscCall(RowWriterFinish(&writers[w], comm, r.n, &coarse[w]));
  SumReset(&middle);
  SumReset(&row);
  PetscCall(RowsRestore(&p));
  PetscCall(RowsRestore(&r));
  PetscCall(MatDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Galerkin(int n, const Mat A[], Mat P, Mat coarse[])
{
  PetscMPIInt size;
  PetscBool   same    = PETSC_TRUE;
  Rows        rows[2] = {{0}};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)P), &size));
  for (int i = 0; i < n && size > 1; i++)
    PetscCall(MatPtAP(A[i], P, coarse[i] ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, 1.0, &coarse[i]));
  if (size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < n; i++) PetscCall(RowsGet(A[i], &rows[i]));
  if (n == 2) PetscCall(PetscArraycmp(rows[0].owned.start, rows[1].owned.start, rows[0].n + 1, &same));
  if (n == 2 && same) PetscCall(PetscArraycmp(rows[0].owned.column, rows[1].owned.column, RowsEntries(&rows[0]), &same));
  for (int i = 0; i < (same ? 1 : n); i++) PetscCall(MultiplySerial(same ? n : 1, rows + i, P, coarse + i));
  for (int i = 0; i < n; i++) PetscCall(RowsRestore(&rows[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
