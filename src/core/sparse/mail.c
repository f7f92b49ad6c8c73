#include "core/sparse/mail.h"
#include <petscsf.h>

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
