/*
  What the modal kernels work on. Each kernel is written once, in kernels/, and compiled for every precision and instruction set.

  A line holds one number per mode, padded with zeros to whole vectors. With a potential it has one more lane. In a solution,
  that lane holds the trace u = Σ weight_j y_j. In a residual it holds a term that all modes share: V u can be so large that their
  own terms would be lost to rounding if it were added to them.
*/
#pragma once
#include "core/sparse/rows.h"
#include "mat/modal/runs.h"

/* Numbers for each lane, in one precision. */
typedef struct {
  void *stiffness, *mass; /* the factors on K's and M's entries in that precision */
  void *weight;           /* they sum to 1 */
  void *isMode;           /* 1 for a mode, and otherwise 0 */
  void *isShared;         /* 1 in the lane after the modes, if there is a potential */
} LaneValues;

typedef struct ModalKernels ModalKernels;

/* What all levels have in common. */
typedef struct {
  const ModalKernels *kernels;
  PetscInt            m, width; /* modes and lanes in a line */
  size_t              bytes;    /* of a line */
  MPI_Datatype        unit;
  PetscBool           potential;
  PetscReal           potentialScale;
  LaneValues          stored, wide; /* in the lines' own precision, and in double */
} LineFormat;

/* V's entries follow the pencil's pattern, and those of row i start at value[first[i]]. */
typedef struct {
  const PetscInt    *first;
  const PetscScalar *value; /* or NULL */
} AlignedPotential;

typedef struct {
  const LineFormat *format;
  const Pencil     *pencil;
  Runs              runs;
  const void       *k, *m; /* the pencil's entries, in the lines' precision */
  AlignedPotential  V;
  void             *b, *x; /* x has the ghosts' lines after its own */
  const Rows       *P;     /* from the next coarser level, whose lines on other ranks lie in `coarseGhosts` */
  void             *coarseGhosts;
  /* No kernel reads these: */
  Mat      A;
  float   *rounded; /* K's entries and then M's, for lines of floats */
  PetscSF  coarseHalo;
  PetscInt nreceived, *targets; /* the coarse lines to which other ranks restrict; PetscSF cannot add floats */
  void    *received;
} ModalLevel;

typedef enum {
  RELAX_FROM_ZERO, /* forward; it reads only the rows before */
  RELAX_FORWARD,
  RELAX_BACKWARD
} SweepKind;

/* The vectors of CG beside the finest level's b and x. The residual is b + low, or b if low is NULL. */
typedef struct {
  void   *direction; /* with ghosts */
  void   *low;
  double *trace; /* of the direction, with ghosts */
  double *flux;  /* V times that */
} CGVectors;

/* Each acts on the rows of one run. */
struct ModalKernels {
  size_t size; /* of a number in a line */
  int    lanes;
  /* Solves on each line in turn. A backward sweep returns the rows' terms of b' x. */
  double (*relax)(const ModalLevel *level, const Run *run, SweepKind how);
  double (*relaxPotential)(const ModalLevel *level, const Run *run, SweepKind how);
  /* coarse += P' (b - A x). Just after a sweep from zero, that residual is minus the upper triangle times x. */
  void (*restrictResidual)(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse);
  /* x += P coarse */
  void (*prolong)(const ModalLevel *level, const Run *run, const void *coarse);
  /* Makes cg->trace the residual of every mode. */
  void (*setResidual)(const ModalLevel *level, const Run *run, const CGVectors *cg);
  /* direction = x + beta direction, and its trace. Returns these rows' terms of its energy on owned columns, without V. */
  double (*updateDirection)(const ModalLevel *level, const Run *run, const CGVectors *cg, double beta);
  /* The terms of that energy on ghost columns. */
  double (*ghostEnergy)(const ModalLevel *level, const Run *run, const CGVectors *cg);
  /* The traces of some lines. */
  void (*trace)(const LineFormat *format, PetscInt begin, PetscInt end, const void *lines, double trace[]);
  /* residual = (residual - alpha A direction) gain */
  void (*updateResidual)(const ModalLevel *level, const Run *run, const CGVectors *cg, double alpha, double gain);
  /* Adds factor weight_j direction_j to lines of m doubles. */
  void (*updateSolution)(const ModalLevel *level, const Run *run, const CGVectors *cg, double factor, double solution[]);
};

extern const ModalKernels modalKernels_float_portable, modalKernels_double_portable, modalKernels_float_avx2,
  modalKernels_double_avx2, modalKernels_float_avx512, modalKernels_double_avx512;
