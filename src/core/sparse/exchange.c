/*
  The exchange of sparse rows between ranks. A message is a sequence of parts, each of which is its row, its length and its indices,
  padded to a whole number of scalars, and then its values. Sizes and offsets count scalars.
*/
#include "core/sparse/exchange.h"
#include "core/sys/memory.h"

enum {
  ROW,
  LENGTH,
  HEADER /* the integers before a part's indices */
};

typedef struct RowMessage {
  size_t       size, capacity, announced;
  PetscMPIInt  nparts;
  PetscScalar *data;
} RowMessage;

static inline size_t ValuesOffset(const RowExchange *x, PetscInt n)
{
  return ((HEADER + (size_t)n * x->nindices) * sizeof(PetscInt) + sizeof(PetscScalar) - 1) / sizeof(PetscScalar);
}

static inline size_t PartSize(const RowExchange *x, PetscInt n)
{
  return ValuesOffset(x, n) + (size_t)n * x->nvalues;
}

static inline RowPart PartAt(const RowExchange *x, PetscScalar data[])
{
  PetscInt *header = (PetscInt *)data;

  return (RowPart){header[ROW], header[LENGTH], header + HEADER, data + ValuesOffset(x, header[LENGTH])};
}

PetscErrorCode RowExchangeCreate(MPI_Comm comm, PetscInt n, PetscInt nindices, PetscInt nvalues, RowExchange *x)
{
  PetscFunctionBegin;
  *x = (RowExchange){.nindices = nindices, .nvalues = nvalues};
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DETERMINE, 1, &x->layout));
  PetscCall(PetscCalloc1(x->layout->size, &x->outgoing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Successive rows mostly go to one rank, so the last owner is tried first. */
static inline PetscErrorCode FindOwner(RowExchange *x, PetscInt row)
{
  if (row >= x->layout->range[x->owner] && row < x->layout->range[x->owner + 1]) return PETSC_SUCCESS;
  return PetscLayoutFindOwner(x->layout, row, &x->owner);
}

PetscErrorCode RowExchangePreallocate(RowExchange *x, PetscInt row, PetscInt n)
{
  PetscFunctionBegin;
  PetscCall(FindOwner(x, row));
  x->outgoing[x->owner].announced += PartSize(x, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowExchangeAdd(RowExchange *x, PetscInt row, PetscInt n, RowPart *part)
{
  RowMessage *message;
  PetscInt   *header;
  size_t      end;

  PetscFunctionBegin;
  PetscCall(FindOwner(x, row));
  message = &x->outgoing[x->owner];
  end     = message->size + PartSize(x, n);
  if (end > message->capacity) {
    message->capacity = end <= message->announced ? message->announced : 2 * end;
    PetscCall(ReserveHuge(message->capacity, &message->data));
  }
  header         = (PetscInt *)(message->data + message->size);
  header[ROW]    = row;
  header[LENGTH] = n;
  *part          = PartAt(x, message->data + message->size);
  message->size  = end;
  message->nparts++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Receives the messages into one buffer, in the order of their senders, and frees those sent. */
static PetscErrorCode Communicate(RowExchange *x)
{
  const PetscMPIInt nranks = x->layout->size;
  PetscMPIInt       tag, nrequests = 0;
  PetscInt64        total = 0;
  PetscInt          size, offset = 0;
  MPI_Request      *requests;
  MPI_Comm          comm;
  struct {
    PetscMPIInt size, nparts;
  } * out, *in;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(x->layout->comm, &comm, &tag));
  PetscCall(PetscMalloc3(nranks, &out, nranks, &in, 2 * nranks, &requests));
  for (PetscMPIInt r = 0; r < nranks; r++) {
    PetscCheck(x->outgoing[r].size <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The rows for one rank are too many for an MPI message; use more ranks");
    out[r].size   = (PetscMPIInt)x->outgoing[r].size;
    out[r].nparts = x->outgoing[r].nparts;
  }
  PetscCallMPI(MPI_Alltoall(out, 2, MPI_INT, in, 2, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < nranks; r++) total += in[r].size;
  PetscCall(PetscIntCast(total, &size));
  PetscCall(CallocHuge(size, &x->buffer));
  for (PetscMPIInt r = 0; r < nranks; offset += in[r++].size) {
    x->nparts += in[r].nparts;
    if (in[r].size) PetscCallMPI(MPI_Irecv(x->buffer + offset, in[r].size, MPIU_SCALAR, r, tag, comm, &requests[nrequests++]));
    if (out[r].size) PetscCallMPI(MPI_Isend(x->outgoing[r].data, out[r].size, MPIU_SCALAR, r, tag, comm, &requests[nrequests++]));
  }
  PetscCallMPI(MPI_Waitall(nrequests, requests, MPI_STATUSES_IGNORE));
  for (PetscMPIInt r = 0; r < nranks; r++) FreeHuge(x->outgoing[r].data);
  PetscCall(PetscFree3(out, in, requests));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowExchangeSend(RowExchange *x)
{
  PetscInt *rows;

  PetscFunctionBegin;
  PetscCall(Communicate(x));
  if (!x->nparts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(x->nparts, &x->offset));
  PetscCall(CallocHuge(x->nparts, &rows));
  for (PetscInt p = 0, offset = 0; p < x->nparts; p++) {
    const RowPart part = PartAt(x, x->buffer + offset);

    x->offset[p] = offset;
    rows[p]      = part.row - x->layout->rstart;
    x->nentries += part.n;
    offset += (PetscInt)PartSize(x, part.n);
  }
  PetscCall(GroupsCreate(x->nparts, rows, x->layout->n, &x->byRow));
  FreeHuge(rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

RowPart RowExchangeGetPart(const RowExchange *x, PetscInt p)
{
  return PartAt(x, x->buffer + x->offset[x->byRow.row[p]]);
}

PetscErrorCode RowExchangeReset(RowExchange *x)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&x->layout));
  PetscCall(PetscFree(x->outgoing));
  PetscCall(GroupsReset(&x->byRow));
  FreeHuge(x->buffer);
  FreeHuge(x->offset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairRowReserve(PairRow *row, PetscInt capacity)
{
  PetscFunctionBegin;
  if (capacity <= row->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  row->capacity = capacity;
  PetscCall(ReserveHuge(capacity, &row->column));
  for (int v = 0; v < 2; v++) PetscCall(ReserveHuge(capacity, &row->value[v]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PairRowReset(PairRow *row)
{
  FreeHuge(row->column);
  for (int v = 0; v < 2; v++) FreeHuge(row->value[v]);
  *row = (PairRow){0};
}

PetscErrorCode RowExchangeAddPair(RowExchange *x, PetscInt target, const PairRow *row)
{
  RowPart part;

  PetscFunctionBegin;
  if (!row->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowExchangeAdd(x, target, row->n, &part));
  for (ptrdiff_t e = 0; e < row->n; e++) {
    part.index[e] = row->column[e];
    for (int v = 0; v < 2; v++) part.value[2 * e + v] = row->value[v][e];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowExchangeAppendPair(const RowExchange *x, PetscInt i, PairRow *row)
{
  PetscFunctionBegin;
  for (PetscInt p = RowExchangeStart(x, i); p < RowExchangeStart(x, i + 1); p++) {
    const RowPart part = RowExchangeGetPart(x, p);

    PetscCall(PairRowReserve(row, row->n + part.n));
    for (ptrdiff_t e = 0; e < part.n; e++) PairRowAppend(row, part.index[e], part.value[2 * e], part.value[2 * e + 1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
