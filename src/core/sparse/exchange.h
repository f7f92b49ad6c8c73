/*
  Sends sparse rows, or contributions to them, to the ranks that own them, in one message for each pair of ranks. MatSetValues()
  takes many times longer, and its entries hold only one value.

  Create an exchange, add rows in any order, send them, and read what has arrived. The contributions to a row are ordered by their
  sender's rank and then as they were added, so sums of them do not depend on the timing of messages.
*/
#pragma once
#include "core/sparse/rows.h"

/* One contribution to a row. Entry e has index[e * nindices] and on, and value[e * nvalues] and on. */
typedef struct {
  PetscInt     row, n; /* the global row, and the number of entries */
  PetscInt    *index;
  PetscScalar *value;
} RowPart;

typedef struct {
  PetscLayout        layout;
  PetscInt           nindices, nvalues; /* of each entry */
  PetscMPIInt        owner;             /* of the last row added */
  struct RowMessage *outgoing;          /* by rank */
  /* What has arrived: */
  PetscInt     nparts, nentries;
  PetscScalar *buffer;
  PetscInt    *offset; /* of each part in the buffer */
  Groups       byRow;
} RowExchange;

/* This rank owns n consecutive rows. Collective. */
PetscErrorCode RowExchangeCreate(MPI_Comm comm, PetscInt n, PetscInt nindices, PetscInt nvalues, RowExchange *exchange);
/* Announces a later RowExchangeAdd(). It is optional, and saves growing the buffers where much of a matrix moves. */
PetscErrorCode RowExchangePreallocate(RowExchange *exchange, PetscInt row, PetscInt n);
/* Makes room for n entries of a global row, which may be this rank's. The caller fills them in before it adds another. */
PetscErrorCode RowExchangeAdd(RowExchange *exchange, PetscInt row, PetscInt n, RowPart *part);
/* Collective. */
PetscErrorCode RowExchangeSend(RowExchange *exchange);
PetscErrorCode RowExchangeReset(RowExchange *exchange);

/* Local row i has received the parts from RowExchangeStart(i) to RowExchangeStart(i + 1) - 1. */
static inline PetscInt RowExchangeStart(const RowExchange *exchange, PetscInt i)
{
  return exchange->nparts ? exchange->byRow.start[i] : 0;
}

RowPart RowExchangeGetPart(const RowExchange *exchange, PetscInt p);

/* A row of two matrices on one pattern, such as K and M. Its columns are global and may repeat. It starts as {0}. */
typedef struct {
  PetscInt     n, capacity, *column;
  PetscScalar *value[2];
} PairRow;

/* Makes room for so many entries in all. */
PetscErrorCode PairRowReserve(PairRow *row, PetscInt capacity);
void           PairRowReset(PairRow *row);

static inline void PairRowAppend(PairRow *row, PetscInt column, PetscScalar first, PetscScalar second)
{
  row->column[row->n]     = column;
  row->value[0][row->n]   = first;
  row->value[1][row->n++] = second;
}

/* For an exchange with one index and two values: adds a row to it, and appends to a row what local row i has received. */
PetscErrorCode RowExchangeAddPair(RowExchange *exchange, PetscInt target, const PairRow *row);
PetscErrorCode RowExchangeAppendPair(const RowExchange *exchange, PetscInt i, PairRow *row);
