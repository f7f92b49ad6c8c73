#include "sparse/remote.h"

/* The rows as a sequential matrix with global columns. */
static PetscErrorCode FetchRows(Mat A, PetscInt n, const PetscInt copies[], Mat **fetched)
{
  PetscInt N;
  IS       rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, NULL, &N));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, copies, PETSC_USE_POINTER, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, N, 0, 1, &columns));
  PetscCall(ISSetIdentity(columns));
  PetscCall(MatCreateSubMatrices(A, 1, &rows, &columns, MAT_INITIAL_MATRIX, fetched));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slot that a global column has among the owned rows, or -1. */
static PetscErrorCode FindSlot(const Rows *rows, PetscInt column, PetscInt *slot)
{
  PetscFunctionBegin;
  *slot = column - rows->firstColumn;
  if (*slot >= 0 && *slot < rows->ncolumns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(column, rows->nghosts, rows->ghosts, slot));
  *slot = *slot < 0 ? -1 : rows->ncolumns + *slot;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepCopies(const Rows *copies, Overlap *overlap)
{
  const PetscInt  nentries = RowsEntries(copies), known = overlap->rows.ncolumns + overlap->rows.nghosts;
  const PetscInt *column   = copies->owned.column;
  PetscInt        nfurther = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(copies->n + 1, &overlap->start, nentries + 1, &overlap->slot, nentries + 1, &overlap->value, nentries,
                         &overlap->further));
  PetscCall(PetscArraycpy(overlap->start, copies->owned.start, copies->n + 1));
  PetscCall(PetscArraycpy(overlap->value, copies->owned.value, nentries));
  for (PetscInt e = 0; e < nentries; e++) {
    PetscCall(FindSlot(&overlap->rows, column[e], &overlap->slot[e]));
    if (overlap->slot[e] < 0) overlap->further[nfurther++] = column[e];
  }
  PetscCall(PetscSortRemoveDupsInt(&nfurther, overlap->further));
  for (PetscInt e = 0; e < nentries; e++) {
    if (overlap->slot[e] >= 0) continue;
    PetscCall(PetscFindInt(column[e], nfurther, overlap->further, &overlap->slot[e]));
    overlap->slot[e] += known;
  }
  overlap->nslots = known + nfurther;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapGet(Mat A, PetscInt n, const PetscInt copies[], Overlap *overlap)
{
  Mat *fetched;
  Rows rows;

  PetscFunctionBegin;
  PetscCall(FetchRows(A, n, copies, &fetched));
  PetscCall(RowsGet(A, &overlap->rows));
  PetscCall(RowsGet(fetched[0], &rows));
  PetscCall(KeepCopies(&rows, overlap));
  PetscCall(RowsRestore(&rows));
  PetscCall(MatDestroySubMatrices(1, &fetched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapRestore(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(RowsRestore(&overlap->rows));
  PetscCall(PetscFree4(overlap->start, overlap->slot, overlap->value, overlap->further));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MailAdd(Mail *mail, Letter letter)
{
  PetscFunctionBegin;
  if (mail->n == mail->capacity) {
    Letter *old = mail->letters;

    PetscCall(PetscIntCast(2 * (PetscInt64)mail->n + 1, &mail->capacity));
    PetscCall(PetscMalloc1(mail->capacity, &mail->letters));
    PetscCall(PetscArraycpy(mail->letters, old, mail->n));
    PetscCall(PetscFree(old));
  }
  mail->letters[mail->n++] = letter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values break ties, so that sums do not depend on the order of arrival. */
static int CompareLetters(const void *left, const void *right)
{
  const Letter *a = left, *b = right;

  if (a->row != b->row) return a->row < b->row ? -1 : 1;
  if (a->column != b->column) return a->column < b->column ? -1 : 1;
  for (int v = 0; v < 2; v++)
    if (a->value[v] != b->value[v]) return a->value[v] < b->value[v] ? -1 : 1;
  return 0;
}

/* Each rank is one root, and each item is a leaf on the owner of the row that it starts with. */
static PetscErrorCode CreateRoutes(MPI_Comm comm, PetscInt n, Parcels parcels, PetscSF *routes)
{
  PetscLayout  layout;
  PetscSFNode *owners;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DETERMINE, 1, &layout));
  PetscCall(PetscMalloc1(parcels.n, &owners));
  for (PetscInt l = 0; l < parcels.n; l++) {
    PetscMPIInt rank;

    PetscCall(PetscLayoutFindOwner(layout, *(const PetscInt *)ParcelAt(parcels, l), &rank));
    owners[l] = (PetscSFNode){.rank = rank, .index = 0};
  }
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscSFCreate(comm, routes));
  PetscCall(PetscSFSetGraph(*routes, 1, parcels.n, NULL, PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParcelsDeliver(MPI_Comm comm, PetscInt n, int (*compare)(const void *, const void *), Parcels *parcels)
{
  const PetscInt *count;
  Parcels         received = *parcels;
  MPI_Datatype    unit;
  PetscSF         routes;

  PetscFunctionBegin;
  PetscCall(CreateRoutes(comm, n, *parcels, &routes));
  PetscCall(PetscSFComputeDegreeBegin(routes, &count));
  PetscCall(PetscSFComputeDegreeEnd(routes, &count));
  received.n = *count;
  PetscCall(PetscMalloc(((size_t)received.n + 1) * received.bytes, &received.data));
  PetscCallMPI(MPI_Type_contiguous((int)received.bytes, MPI_BYTE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFGatherBegin(routes, unit, parcels->data, received.data));
  PetscCall(PetscSFGatherEnd(routes, unit, parcels->data, received.data));
  PetscCall(PetscSFDestroy(&routes));
  PetscCallMPI(MPI_Type_free(&unit));
  qsort(received.data, (size_t)received.n, received.bytes, compare);
  PetscCall(PetscFree(parcels->data));
  *parcels = received;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MailDeliver(Mail *mail, MPI_Comm comm, PetscInt n)
{
  Parcels letters = {mail->n, sizeof(Letter), mail->letters};

  PetscFunctionBegin;
  PetscCall(ParcelsDeliver(comm, n, CompareLetters, &letters));
  *mail = (Mail){letters.n, letters.n, letters.data};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MailReset(Mail *mail)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(mail->letters));
  *mail = (Mail){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
