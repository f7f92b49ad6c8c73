/* The connected parts of a distributed graph of rows. */
#pragma once
#include "core/sparse/halo.h"

/* It starts as {0}, which says that there are none. */
typedef struct {
  PetscInt n, *name;      /* of those with rows on this rank; a part's name is its first global row */
  PetscInt nrows, *ofRow; /* the part of each local row, or -1 */
  PetscInt total;         /* on all ranks */
  PetscSF  shared;        /* from each rank's copy of a part to its first row */
} Parts;

/* The sets of slots, rows and then ghosts, that this rank's couplings connect. */
typedef struct {
  PetscInt  n, nslots, firstRow;
  PetscInt *parent; /* for ForestJoin() */
  PetscInt *name;   /* of each slot's part, as far as it is known */
} Forest;

enum {
  LEFT_OUT = -1 /* as the name of one row, it leaves the whole part out */
};

PetscErrorCode ForestCreate(PetscInt n, PetscInt nghosts, PetscInt firstRow, Forest *forest);
/* Frees the forest. Collective. */
PetscErrorCode PartsCreate(Forest *forest, PetscSF halo, Parts *parts);
PetscErrorCode PartsReset(Parts *parts);

/* Combines a value for each part over the ranks that share it, by MPIU_SUM, or by MPIU_MAX if none is negative. */
PetscErrorCode PartsCombine(const Parts *parts, MPI_Op op, PetscReal values[]);
