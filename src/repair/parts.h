/*
  The floating parts of a matrix. Each is a connected set of rows that all sum to zero, such as a lake that inactive cells cut off,
  or a whole Neumann problem. The constants on it are a null vector.
*/
#pragma once
#include "repair/digest.h"

/* It starts as {0}, which says that there are none. */
typedef struct {
  PetscInt n, *name;      /* of those with rows on this rank; a part's name is its first global row */
  PetscInt nrows, *ofRow; /* the part of each local row, or -1 */
  PetscInt total;         /* on all ranks */
  PetscSF  shared;        /* from each rank's copy of a part to its first row */
} Parts;

/* Collective. */
PetscErrorCode PartsFind(Mat A, const RowDigest *digest, Parts *parts);
PetscErrorCode PartsReset(Parts *parts);

/* Combines a value for each part over the ranks that share it, by MPIU_SUM, or by MPIU_MAX if none is negative. */
PetscErrorCode PartsCombine(const Parts *parts, MPI_Op op, PetscReal values[]);
