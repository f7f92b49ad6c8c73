/*
  The V-cycle on layered levels, with forward sweeps down and backward ones up. It keeps its vectors in the levels' padded lines.
  Each residual is restricted just behind a sweep, and each correction is added just ahead of one, while they are in cache.
*/
#pragma once
#include "mat/banded/map.h"

typedef struct BandedTransfer BandedTransfer;

/* Between two layered matrices, which must outlive it, by the interpolation of BandedGalerkin(). Collective. */
PetscErrorCode BandedTransferCreate(Mat fine, Mat P, Mat coarse, BandedTransfer **transfer);
PetscErrorCode BandedTransferDestroy(BandedTransfer **transfer);

typedef struct {
  PetscInt         n;
  BandedTransfer **transfers; /* the finest first */
  PetscInt         sweeps;
  const LineMap   *map; /* of the finest level's Vecs */
} BandedCycle;

/* The halves of a cycle, which give the coarsest level's load and take its solution. */
PetscErrorCode BandedDescend(BandedCycle cycle, Vec b, Vec coarsest);
PetscErrorCode BandedAscend(BandedCycle cycle, Vec coarsest, Vec x);
