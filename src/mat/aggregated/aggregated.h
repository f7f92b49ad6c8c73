/*
  The levels of aggregation multigrid: a matrix A = L + Δ + U in sliced ELLPACK storage, with its diagonal incomplete factorisation
  (D-ILU)

    M = (D + L) D^-1 (D + U),   D_i = Δ_i - Σ a_ij a_ji / D_j over j < i.

  M equals A on a line whose rows come in order along it, whatever its length. It leaves out the couplings between ranks.

  The entries of L and U may be floats. Δ then keeps each row's sum, so in an M-matrix their rounding changes the energy of any
  vector by no more than their own relative error.
*/
#pragma once
#include "core/sparse/rows.h"
#include "core/sparse/sweep.h"
#include "core/sys/processor.h"

/* Copies the nonzeros of an AIJ matrix, which must then be factored. Collective. */
PetscErrorCode SlicedCreate(Mat A, PetscBool floats, Instructions instructions, Mat *sliced);
PetscErrorCode IsSliced(Mat A, PetscBool *sliced);
/* On all ranks, with the diagonal. Collective. */
PetscErrorCode SlicedCountEntries(Mat sliced, PetscReal *entries);
/* Takes new values, to be factored. If the nonzeros have `moved` on some rank, the matrix is lost. Collective. */
PetscErrorCode SlicedSetValues(Mat sliced, Mat A, PetscBool *moved);
/* Says whether any rank lacks a pivot. Collective. */
PetscErrorCode SlicedFactor(Mat sliced, PetscBool symmetric, PetscBool *singular);
/* Its only sweep is D-ILU, whose transpose starts from zero. */
MatLineSweepFunction MatLineSweep_Sliced;

/* Each local row belongs to one of this rank's n aggregates, or to none, which is -1. */
typedef struct {
  PetscInt n, *ofRow;
} Aggregates;

/* transfer.c: between two sliced matrices, the interpolation P that is constant on each aggregate. */
typedef struct SlicedTransfer SlicedTransfer;

/* The coarse matrix has the aggregates as its rows, in their order, but perhaps on fewer ranks. Both must outlive the transfer. */
PetscErrorCode SlicedTransferCreate(Mat fine, Aggregates aggregates, Mat coarse, SlicedTransfer **transfer);
PetscErrorCode SlicedTransferDestroy(SlicedTransfer **transfer);
/* Whether the coarse matrix is on fewer ranks. */
PetscBool SlicedTransferGathers(const SlicedTransfer *transfer);
/* The caller frees the array with FreeHuge(). */
PetscErrorCode SlicedTransferGetAggregates(const SlicedTransfer *transfer, Aggregates *aggregates);
/* Lets the cycle read and write Vecs whose row i is the fine matrix's global row target[i], which must be on the same rank. */
PetscErrorCode SlicedTransferSetOrder(SlicedTransfer *transfer, const PetscInt target[]);

/* galerkin.c: gives the coarse matrix the values of P' A P, in place of SlicedSetValues(), unless the transfer gathers. */
PetscErrorCode SlicedGalerkin(const SlicedTransfer *transfer);

/* cycle.c */
/* One visit to a level. Only the finest has Vecs, and between its two steps x holds scratch. */
typedef struct {
  PetscInt  sweeps;
  PetscReal weight; /* the nonzeros of P */
  Vec       b, x;
} SlicedVisit;

/* Smooths from zero, or else from the level's last visit, and makes P' (b - A x) the coarse level's b. */
PetscErrorCode SlicedDescend(SlicedTransfer *transfer, SlicedVisit visit, PetscBool fromZero);
/* Adds P times the coarse level's x to x, and smooths. */
PetscErrorCode SlicedAscend(SlicedTransfer *transfer, SlicedVisit visit);

/* Copy the coarse level's b to a Vec, and its x from one, for the coarsest solver. */
PetscErrorCode SlicedGetCoarseRhs(const SlicedTransfer *transfer, Vec b);
PetscErrorCode SlicedSetCoarseSolution(const SlicedTransfer *transfer, Vec x);
