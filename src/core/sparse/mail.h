/* Records and entries on their way to the ranks that own their rows. */
#pragma once
#include "core/sys/compat.h"

/* Records of one size, from PetscMalloc(). Each starts with a PetscInt, the global row that it is addressed to. */
typedef struct {
  PetscInt n;
  size_t   bytes;
  void    *data;
} Parcels;

static inline void *ParcelAt(Parcels parcels, PetscInt i)
{
  return (char *)parcels.data + (size_t)i * parcels.bytes;
}

/* Replaces the parcels by those addressed to this rank's n rows, in sorted order. Collective. */
PetscErrorCode ParcelsDeliver(MPI_Comm comm, PetscInt n, int (*compare)(const void *, const void *), Parcels *parcels);

/* An entry of two matrices, by its global row and column. */
typedef struct {
  PetscInt    row, column;
  PetscScalar value[2];
} Letter;

/* Entries on their way to the owners of their rows. It starts as {0}. */
typedef struct {
  PetscInt n, capacity;
  Letter  *letters;
} Mail;

PetscErrorCode MailAdd(Mail *mail, Letter letter);
/* Replaces the letters by those addressed to this rank's n rows, sorted by row and then by column. Collective. */
PetscErrorCode MailDeliver(Mail *mail, MPI_Comm comm, PetscInt n);
PetscErrorCode MailReset(Mail *mail);
