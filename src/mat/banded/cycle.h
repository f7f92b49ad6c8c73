/* The steps of a V-cycle between two banded matrices, which keep its vectors in their own padded lines. */
#pragma once
#include "mat/banded/map.h"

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
