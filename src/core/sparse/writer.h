/* Builds an AIJ matrix by writing its CSR arrays a row at a time, without the cost of MatSetValues(). */
#pragma once
#include "core/sys/compat.h"

/* Collects rows in order, with global columns, and turns them into an AIJ matrix. */
typedef struct {
  PetscInt     n, count, capacity;
  PetscInt    *start, *column;
  PetscScalar *value;
} RowWriter;

/* The capacity bounds the number of entries. Collective. */
PetscErrorCode RowWriterCreate(MPI_Comm comm, PetscInt nrows, PetscInt64 capacity, RowWriter *writer);

/* Makes room for so many more entries. */
PetscErrorCode RowWriterReserve(RowWriter *writer, PetscInt more);

static inline void RowWriterAdd(RowWriter *writer, PetscInt column, PetscScalar value)
{
  writer->column[writer->count]  = column;
  writer->value[writer->count++] = value;
}

static inline void RowWriterEndRow(RowWriter *writer)
{
  writer->start[++writer->n] = writer->count;
}

/* Adds up repeated columns and frees the writer. If *A exists it must have the same pattern, and takes the new values. */
PetscErrorCode RowWriterFinish(RowWriter *writer, MPI_Comm comm, PetscInt ncolumns, Mat *A);
/* The same when only the first n rows are this rank's. Each later one is added to the global row that `targets` lists. */
PetscErrorCode RowWriterFinishShared(RowWriter *writer, MPI_Comm comm, PetscInt n, const PetscInt targets[], PetscInt ncolumns,
                                     Mat *A);
/* Frees the writer without making a matrix. */
void RowWriterDiscard(RowWriter *writer);
