/* What the files of the modal system share. */
#pragma once
#include "mat/axis/modes.h"
#include "mat/modal/kernels.h"
#include "mat/modal/modal.h"

/* A level, with what it owns. */
typedef struct {
  ModalLevel lines;
  Mat        A;
  float     *rounded; /* K's entries and then M's */
  PetscSF    coarseHalo;
  PetscInt   narrivals, *targets; /* the lines that other ranks restrict to, which PetscSF cannot add up in float */
  void      *arrivals;
} Tier;

struct Modal {
  MPI_Comm     comm;
  const Modes *modes;
  LineFormat   format;
  double      *laneValues;
  PetscReal    size[MAX_MODES]; /* of each mode's matrix; a line holds y_j times this */
  PetscReal    weights;         /* Σ weight_j / size_j; it holds u over this */
  PetscInt     ntiers, sweeps;
  Tier        *tiers;
  CoarseSolve  coarse;
  /* The state of CG: */
  Search    search;
  void     *rest;          /* of search, when it needs one */
  PetscReal floatResidual; /* the reduction that a residual without a rest is good for */
  double   *u;
  Vec       whole;
  PetscReal loadScale;          /* the load was divided by this, and u is in its units */
  PetscReal scale;              /* the residual and B r are divided by this too */
  PetscReal lastScale, lastRho; /* of the direction; lastRho is 0 before the first */
};

static inline void *LineAt(const LineFormat *format, void *lines, PetscInt i)
{
  return (char *)lines + (size_t)i * format->bytes;
}

static inline PetscBool HoldsFloats(const LineFormat *format)
{
  return (PetscBool)(format->kernels->size == sizeof(float));
}

/* For an array of floats or of doubles. */
static inline double NumberGet(PetscBool floats, const void *numbers, size_t at)
{
  return floats ? ((const float *)numbers)[at] : ((const double *)numbers)[at];
}

static inline void NumberSet(PetscBool floats, void *numbers, size_t at, double value)
{
  if (floats) ((float *)numbers)[at] = (float)value;
  else ((double *)numbers)[at] = value;
}

/* The multiply-adds of one product on a level, counted twice. */
static inline PetscLogDouble ProductFlops(const ModalLevel *level)
{
  return 4.0 * (double)level->pencil->nentries * (double)level->format->m;
}

/* cycle.c */
/* One V-cycle from the finest level's b to its x. Gives this rank's share of b' x. */
PetscErrorCode ModalCycle(const Modal *modal, double *work);
