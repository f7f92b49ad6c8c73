/*
  The sparse triple product P' A P by Gustavson's row-wise method: a row of P' A is summed, and then multiplied by P. Each rank
  multiplies its own rows of A, for which it needs the rows of P at A's ghost columns. Its contributions to coarse rows that other
  ranks own are formed first and sent to them.
*/
#include "core/sparse/galerkin.h"
#include "core/sparse/sum.h"
#include "core/sparse/writer.h"

enum {
  SHORT_ROW = 96 /* up to here, counting the smaller slots of each is the fastest sort */
};

struct GalerkinProduct {
  MatrixPair   pair;
  const Rows  *aij; /* in place of the pair */
  Overlap      P;
  PetscInt    *start, *fineRow; /* the transpose of this rank's rows of P */
  PetscScalar *weight;
  RowSum       middle, sum; /* a row of P' A, and of P' A P */
  RowExchange  exchange;
  PairRow      row;
};

/* Counts the entries of each column, or if `place`, moves them to where `next` says. */
static inline void VisitColumns(GalerkinProduct *p, const char skip[], PetscBool place, PetscInt next[])
{
  for (PetscInt i = 0; i < p->P.rows.n; i++) {
    Segment   segments[2];
    const int nsegments = OverlapRow(&p->P, i, segments);

    for (int r = 0; r < nsegments; r++)
      for (PetscInt e = 0; e < segments[r].n; e++) {
        const PetscInt slot = segments[r].index[e] + segments[r].shift;

        if (r == 0 && skip && skip[slot]) continue;
        if (place) {
          p->fineRow[next[slot]] = i;
          p->weight[next[slot]]  = segments[r].value[e];
        }
        next[slot]++;
      }
  }
}

static PetscErrorCode Transpose(GalerkinProduct *p, const char skip[])
{
  const Rows     *rows   = &p->P.rows;
  const PetscInt  n      = rows->ncolumns + rows->nghosts;
  const PetscBool needed = (PetscBool)(!skip || rows->nghosts || memchr(skip, 0, (size_t)rows->ncolumns));

  PetscFunctionBegin;
  if (!needed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(n + 2, &p->start));
  VisitColumns(p, skip, PETSC_FALSE, p->start + 2);
  for (PetscInt c = 0; c < n; c++) p->start[c + 2] += p->start[c + 1];
  PetscCall(CallocHuge(p->start[n + 1], &p->fineRow));
  PetscCall(CallocHuge(p->start[n + 1], &p->weight));
  VisitColumns(p, skip, PETSC_TRUE, p->start + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void AddRowOfPair(RowSum *sum, const MatrixPair *A, PetscInt i, PetscScalar weight)
{
  const Pattern     *p    = A->pattern;
  const PetscInt     kind = p->kind[i], first = p->first[kind], nowned = p->ghost[kind] - first, n = p->first[kind + 1] - first;
  const PetscInt    *column = p->column + first;
  const PetscScalar *a = A->value[0] + MatrixPairStart(A, i), *b = A->value[1] + MatrixPairStart(A, i);

  for (PetscInt e = 0; e < nowned; e++) RowSumAdd(sum, i + column[e], weight * a[e], weight * b[e]);
  for (PetscInt e = nowned; e < n; e++) RowSumAdd(sum, p->n + column[e], weight * a[e], weight * b[e]);
}

static inline void AddRowOfAIJ(RowSum *sum, const Rows *A, PetscInt i, PetscScalar weight)
{
  const Segment owned = BlockSegment(&A->owned, i, 0);

  for (PetscInt e = 0; e < owned.n; e++) RowSumAdd(sum, owned.index[e], weight * owned.value[e], 0);
  for (PetscInt e = A->ghost.start[i]; e < A->ghost.start[i + 1]; e++)
    RowSumAdd(sum, A->n + A->ghost.column[e], weight * A->ghost.value[e], 0);
}

static PetscErrorCode SortSlots(PetscInt n, PetscInt slots[])
{
  PetscInt given[SHORT_ROW];

  if (n > SHORT_ROW) return PetscSortInt(n, slots);
  for (PetscInt k = 0; k < n; k++) given[k] = slots[k];
  for (PetscInt k = 0; k < n; k++) {
    PetscInt place = 0;

    for (PetscInt j = 0; j < n; j++) place += given[j] < given[k];
    slots[place] = given[k];
  }
  return PETSC_SUCCESS;
}

/* This rank's contribution to the coarse row in a slot. The structs are copied so that their fields can stay in registers. */
static PetscErrorCode FormRow(GalerkinProduct *p, PetscInt slot)
{
  RowSum        middle = p->middle, sum = p->sum;
  const Overlap P   = p->P;
  PairRow      *row = &p->row;

  PetscFunctionBegin;
  for (PetscInt r = p->start[slot]; r < p->start[slot + 1]; r++) {
    if (p->aij) AddRowOfAIJ(&middle, p->aij, p->fineRow[r], p->weight[r]);
    else AddRowOfPair(&middle, &p->pair, p->fineRow[r], p->weight[r]);
  }
  for (PetscInt k = 0; k < middle.n; k++) {
    const PetscInt j = middle.slots[k];
    PetscScalar    first, second;

    RowSumTake(&middle, j, &first, &second);
    RowSumAddRow(&sum, &P, j, first, second);
  }
  PetscCall(SortSlots(sum.n, sum.slots));
  if (sum.n > row->capacity) PetscCall(PairRowReserve(row, sum.n));
  for (PetscInt k = 0; k < sum.n; k++) {
    row->column[k] = OverlapColumn(&P, sum.slots[k]);
    RowSumTake(&sum, sum.slots[k], &row->value[0][k], &row->value[1][k]);
  }
  row->n = sum.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(GalerkinProduct *p, PetscInt nghosts, const PetscInt ghosts[], Mat P, const char skip[])
{
  const Rows *rows = &p->P.rows;

  PetscFunctionBegin;
  PetscCall(OverlapGet(P, nghosts, ghosts, &p->P));
  PetscCall(Transpose(p, skip));
  PetscCall(RowSumCreate(rows->n + nghosts, &p->middle));
  PetscCall(RowSumCreate(p->P.nslots, &p->sum));
  PetscCall(RowExchangeCreate(PetscObjectComm((PetscObject)P), rows->ncolumns, 1, 2, &p->exchange));
  for (PetscInt g = 0; g < rows->nghosts; g++) {
    PetscCall(FormRow(p, rows->ncolumns + g));
    PetscCall(RowExchangeAddPair(&p->exchange, rows->ghosts[g], &p->row));
  }
  PetscCall(RowExchangeSend(&p->exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductCreate(const MatrixPair *A, Mat P, const char skip[], GalerkinProduct **product)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(product));
  (*product)->pair = *A;
  PetscCall(SetUp(*product, A->pattern->nghosts, A->ghosts, P, skip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductGetRow(GalerkinProduct *p, PetscInt i, const PairRow **row)
{
  PetscFunctionBegin;
  *row = &p->row;
  PetscCall(FormRow(p, i));
  PetscCall(RowExchangeAppendPair(&p->exchange, i, &p->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductDestroy(GalerkinProduct **product)
{
  GalerkinProduct *p = *product;

  PetscFunctionBegin;
  PetscCall(OverlapRestore(&p->P));
  PetscCall(RowExchangeReset(&p->exchange));
  FreeHuge(p->start);
  FreeHuge(p->fineRow);
  FreeHuge(p->weight);
  RowSumReset(&p->middle);
  RowSumReset(&p->sum);
  PairRowReset(&p->row);
  PetscCall(PetscFree(*product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Galerkin(Mat A, Mat P, Mat *coarse)
{
  MPI_Comm         comm = PetscObjectComm((PetscObject)P);
  PetscInt         n;
  GalerkinProduct *product;
  const PairRow   *row;
  RowWriter        writer;
  Rows             rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(P, NULL, &n));
  PetscCall(RowsGet(A, &rows));
  PetscCall(PetscNew(&product));
  product->aij = &rows;
  PetscCall(SetUp(product, rows.nghosts, rows.ghosts, P, NULL));
  PetscCall(RowWriterCreate(comm, n, RowsEntries(&rows), &writer));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(GalerkinProductGetRow(product, i, &row));
    PetscCall(RowWriterReserve(&writer, row->n));
    for (PetscInt k = 0; k < row->n; k++) RowWriterAdd(&writer, row->column[k], row->value[0][k]);
    RowWriterEndRow(&writer);
  }
  PetscCall(GalerkinProductDestroy(&product));
  PetscCall(RowsRestore(&rows));
  PetscCall(RowWriterFinish(&writer, comm, n, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
