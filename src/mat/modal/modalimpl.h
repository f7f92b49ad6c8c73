/* The layout of a Modal, for its own files and for CG's passes in plugin/tracecg/modalcg.c. */
#pragma once
#include "mat/axis/modes.h"
#include "mat/modal/kernels.h"
#include "mat/modal/modal.h"

struct Modal {
  MPI_Comm     comm;
  const Modes *modes;
  LineFormat   format;
  double      *laneValues;
  PetscReal    size[MAX_MODES]; /* of each mode's matrix; a line holds y_j times this */
  PetscReal    weightSum;       /* Σ weight_j / size_j; a line holds u over this */
  PetscInt     nlevels, sweeps;
  ModalLevel  *level, *finest; /* level 0 is the coarsest */
  CoarseSolve  coarse;
  double       bx; /* this rank's terms of b' x, on the level that was last ascended */
  /* The vectors of CG: */
  CGVectors cg;
  void     *low;       /* for cg.low, when a solve needs it */
  PetscReal floatRtol; /* the reduction that a residual without a low part can reach */
  double   *u;
};

static inline void *LineAt(const LineFormat *format, void *lines, PetscInt i)
{
  return (char *)lines + (size_t)i * format->bytes;
}

static inline PetscBool IsFloat(const LineFormat *format)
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

/* Two multiply-adds for each entry and mode. */
static inline PetscLogDouble ProductFlops(const ModalLevel *level)
{
  return 4.0 * (double)level->pencil->nentries * (double)level->format->m;
}

/* precision.c */
/* The tolerance down to which CG may keep its residual in a single float. */
PetscReal ModalFloatRtol(const ExtensionParts *parts);
