/*
  A matrix whose lines all have one size, stored as block CSR with one block row for each line. Each block is stored by its
  diagonals, which are called bands: see terms.h.

  A sweep then reads one index per band, and the rest is SIMD arithmetic. Bands that are each other's transposes, as in a
  symmetric matrix, are stored once. The Mat has its own line sweeps, and its diagonal blocks are factored as they are written.

  The couplings between lines may be floats, and the diagonal then keeps each row's sum. In thin finite elements they are large, and
  nearly cancel. Where their rounding could hide what is left, the matrix goes back to doubles.

  A node is fixed if its row has only a diagonal entry, as a Dirichlet row has. Fixed nodes take no part in coarse-grid
  corrections.
*/
#pragma once
#include "mat/banded/map.h"
#include "mat/banded/terms.h"

/* A Mat of n local lines, which are yet to be written. */
PetscErrorCode BandedCreate(MPI_Comm comm, PetscInt n, LineShape shape, PetscBool floats, Mat *A);
PetscErrorCode BandedHasFloats(Mat A, PetscBool *floats);
PetscErrorCode IsBanded(Mat A, PetscBool *banded);

/* Begins to write all the lines in order, for the first time or again. A fixed node without a diagonal entry gets 1. */
PetscErrorCode BandedBegin(Mat A, PetscBool allowSingular);
PetscErrorCode BandedAddLine(Mat A, Terms terms);
/* Adds a line that repeats the last, in the sense of TermsRepeat(). The two share their bands and factors. */
PetscErrorCode BandedRepeatLine(Mat A);
/* Says whether any rank has a singular line, and whether floats did not serve, so that all must be written `again`. Collective. */
PetscErrorCode BandedEnd(Mat A, PetscBool *singular, PetscBool *again);

/* Sets v to 0 at the fixed nodes, and to 1 elsewhere. */
PetscErrorCode BandedMarkFree(Mat A, Vec v);

/* Q' A Q, where Q is P ⊗ I without the rows of fixed nodes. If *coarse exists it is written again. */
PetscErrorCode BandedGalerkin(Mat A, Mat P, Mat *coarse, PetscBool *singular);

/* cycle.c: the steps of a V-cycle between two banded matrices, which keep its vectors in their own padded lines. */
typedef struct BandedTransfer BandedTransfer;

/* Between two banded matrices, which must outlive it, by the interpolation of BandedGalerkin(). Collective. */
PetscErrorCode BandedTransferCreate(Mat fine, Mat P, Mat coarse, BandedTransfer **transfer);
PetscErrorCode BandedTransferDestroy(BandedTransfer **transfer);

/*
  Forward sweeps from x = 0 on the fine level, and then P' (b - A x) as the coarse level's b. On the finest level, b is read from a
  Vec whose lines the map locates. On the others the map is NULL, and the Vec is not used.
*/
PetscErrorCode BandedDescend(BandedTransfer *transfer, PetscInt sweeps, const LineMap *map, Vec b);
/* Adds P times the coarse level's x to the fine level's, and sweeps backward. On the finest level it writes x to the Vec. */
PetscErrorCode BandedAscend(BandedTransfer *transfer, PetscInt sweeps, const LineMap *map, Vec x);

/* Copy the coarse level's b to a Vec in line order, and its x from one, for the coarsest solver. */
PetscErrorCode BandedGetCoarseRhs(const BandedTransfer *transfer, Vec b);
PetscErrorCode BandedSetCoarseSolution(const BandedTransfer *transfer, Vec x);
