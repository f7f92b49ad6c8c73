/* Whole rows on their way to other ranks, in three messages for each pair. MatSetValues() takes many times longer. */
#pragma once
#include "core/sparse/rows.h"

/* It travels as MPIU_2INT. */
typedef struct {
  PetscInt row, length; /* the first is its new global number */
} RowHead;

typedef struct {
  PetscInt     n;
  RowHead     *head;
  PetscInt    *column;
  PetscScalar *value;
} Shipment;

/*
  Sends the rows whose targets another rank owns, with each slot's column from `columns`, and gives those that arrive. This rank is
  to own n rows. Collective.
*/
PetscErrorCode ShipRows(MPI_Comm comm, const Rows *rows, const PetscInt targets[], const PetscInt columns[], PetscInt n,
                        Shipment *arrived);
void           ShipmentReset(Shipment *shipment);
