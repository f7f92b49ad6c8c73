/* The fast path of PencilWriter, for a row with the stencil shape of the row before it and other values. */
#pragma once
#include "mat/pencil/pencil.h"

/* Adds a row with the last one's columns, shifted by one, and the other values k[e][i] and m[e]. That row must have no ghosts. */
static inline void PencilWriterAddShiftedRow(PencilWriter *writer, const PetscScalar *const k[], PetscInt i, const PetscScalar m[])
{
  Pencil        *pencil = writer->pencil;
  Pattern       *p      = &pencil->pattern;
  const PetscInt kind = writer->nkinds++, first = p->first[kind], n = first - p->first[kind - 1];
  PetscInt      *column = p->column + first;
  PetscScalar   *newK = pencil->k + first, *newM = pencil->m + first;

  for (PetscInt e = 0; e < n; e++) {
    column[e] = column[e - n];
    newK[e]   = k[e][i];
    newM[e]   = m[e];
  }
  p->ghost[kind] = p->first[kind + 1] = first + n;
  PencilWriterRepeatRow(writer);
}
