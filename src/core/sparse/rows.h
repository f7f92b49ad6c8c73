/*
  Direct access to the compressed sparse rows (CSR) of an AIJ matrix, without the cost of MatGetRow().

  A ghost is a column that another rank owns. A slot is a local index into an array that holds the owned columns and then the
  ghosts.
*/
#pragma once
#include "core/sparse/halo.h"

/* Interpolation weights treat a row sum below this fraction of the diagonal entry as rounding error. */
#define ROW_SUM_NOISE (16 * PETSC_MACHINE_EPSILON)

/* One CSR block: the owned columns, or the ghosts. */
typedef struct {
  const PetscInt    *start, *column;
  const PetscScalar *value;
} Block;

/* This rank's rows of an AIJ matrix. Owned columns count from firstColumn; ghost columns index ghosts[]. */
typedef struct {
  PetscInt        n, ncolumns, firstColumn, nghosts;
  Block           owned, ghost;
  const PetscInt *ghosts;
  Mat             blocks[2];
  PetscInt       *noEntries; /* the row starts of a sequential matrix's empty ghost block */
} Rows;

PetscErrorCode RowsGet(Mat A, Rows *rows);
PetscErrorCode RowsRestore(Rows *rows);

/* Row i's entry in the owned column j, or 0. */
static inline PetscScalar RowsValue(const Rows *rows, PetscInt i, PetscInt j)
{
  for (PetscInt e = rows->owned.start[i]; e < rows->owned.start[i + 1]; e++)
    if (rows->owned.column[e] == j) return rows->owned.value[e];
  return 0;
}

/* Row i's diagonal entry, and whether the row has no other nonzero, as a Dirichlet row does. */
PetscScalar RowsDiagonal(const Rows *rows, PetscInt i);
PetscBool   RowsIsIsolated(const Rows *rows, PetscInt i);

PetscInt RowsEntries(const Rows *rows);

/* Entry k of row i, for k below RowsLength(). Its slot is an owned column, or ncolumns plus the index of a ghost. */
typedef struct {
  PetscInt    slot, column;
  PetscScalar value;
} Entry;

static inline PetscInt RowsLength(const Rows *rows, PetscInt i)
{
  return rows->owned.start[i + 1] - rows->owned.start[i] + rows->ghost.start[i + 1] - rows->ghost.start[i];
}

static inline Entry RowsEntry(const Rows *rows, PetscInt i, PetscInt k)
{
  const Block *owned = &rows->owned, *ghost = &rows->ghost;
  PetscInt     e = owned->start[i] + k;

  if (e < owned->start[i + 1]) return (Entry){owned->column[e], rows->firstColumn + owned->column[e], owned->value[e]};
  e += ghost->start[i] - owned->start[i + 1];
  return (Entry){rows->ncolumns + ghost->column[e], rows->ghosts[ghost->column[e]], ghost->value[e]};
}

/* A new reference to A if it is AIJ, or else a converted copy. */
PetscErrorCode GetAIJ(Mat A, Mat *aij);

/* The halo of a matrix's ghost columns. */
PetscErrorCode HaloCreateFromRows(Mat A, const Rows *rows, PetscSF *halo);
/* HaloUpdate() on that halo, for callers that need it once. */
PetscErrorCode RowsUpdateGhosts(Mat A, const Rows *rows, MPI_Datatype unit, const void *owned, void *ghost);

/* Refuses a shell, or any other matrix whose entries cannot be read. */
PetscErrorCode CheckHasEntries(Mat A, const char name[]);

/* Rows sorted into groups, by a stable counting sort: group g is row[start[g]] to row[start[g + 1] - 1]. */
typedef struct {
  PetscInt *start, *row;
} Groups;

PetscErrorCode GroupsCreate(PetscInt n, const PetscInt group[], PetscInt ngroups, Groups *groups);
PetscErrorCode GroupsReset(Groups *groups);
