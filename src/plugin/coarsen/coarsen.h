/* Choosing coarse points, and judging the choice. */
#pragma once
#include "core/grid/coarsening.h"
#include "mat/pencil/pencil.h"
#include "plugin/coarsen/nodesums.h"

/* classical.c: classical algebraic coarsening. Unlike a borrowed one, it reads the pencil's own rows and forms nothing but P. */
/* P is NULL if smoothing is enough for every node. */
PetscErrorCode ClassicalInterpolation(const Pencil *pencil, Mat *P);

/* fill.c */
/* The entries and the flops of a sequential AIJ matrix's factor, in nested dissection's order. It stops beyond `most` entries. */
PetscErrorCode FillCount(Mat A, PetscReal most, PetscReal *entries, PetscReal *flops);
/* The entries that every rank has room for, beside the others on its machine. Collective. */
PetscErrorCode FillFindRoom(MPI_Comm comm, PetscReal *room);

/* deviation.c */
/* The sums must have their totals. It overwrites them. */
PetscBool LineDeviates(NodeSums *sums, Terms terms);

/* directions.c */
/* How strongly B couples each direction of its grid, and whether that is even enough for coarsening by directions. */
PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *even);

/* The interpolation whose weights in each direction follow B's couplings. */
PetscErrorCode CollapsedInterpolation(Mat B, const Coarsening *coarsening, Mat *P);
