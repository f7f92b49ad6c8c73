/*
  The V-cycle on layered levels, with forward sweeps down and backward ones up. It keeps its vectors in the levels' padded lines.
  Each residual is restricted just behind a sweep, and each correction is added just ahead of one, while they are in cache.
*/
#pragma once
#include "mat/banded/map.h"

typedef struct LayeredTransfer LayeredTransfer;

/* Between two layered matrices, which must outlive it, by the interpolation of LayeredGalerkin(). Collective. */
PetscErrorCode LayeredTransferCreate(Mat fine, Mat P, Mat coarse, LayeredTransfer **transfer);
PetscErrorCode LayeredTransferDestroy(LayeredTransfer **transfer);

typedef struct {
  PetscInt          n;
  LayeredTransfer **transfers; /* the finest first */
  PetscInt          sweeps;
  const LineMap    *map; /* of the finest level's Vecs */
} LayeredCycle;

/* The halves of a cycle, which give the coarsest level's load and take its solution. */
PetscErrorCode LayeredDescend(LayeredCycle cycle, Vec b, Vec coarsest);
PetscErrorCode LayeredAscend(LayeredCycle cycle, Vec coarsest, Vec x);
