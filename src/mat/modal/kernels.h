/*
  What the modal kernels work on. Each kernel is written once, in kernels/, and compiled for every precision and instruction set.

  A line holds one number per mode, padded with zeros to whole vectors. With a potential it has one more lane. In a solution that
  holds the trace u = Σ weight_j y_j. In a residual it holds a part that all modes share: V u can be so large that their own
  parts would drown in it.
*/
#pragma once
#include "core/sparse/rows.h"
#include "mat/modal/runs.h"

/* Numbers for each lane, in one precision. */
typedef struct {
  void *stiffness, *mass; /* the factors on K's and M's entries in that precision */
  void *weight;           /* they sum to 1 */
  void *live;             /* 1 for a mode, and otherwise 0 */
  void *shared;           /* 1 in the lane after the modes, if there is a potential */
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
  const Rows       *P;     /* from the next level, whose lines lie in `coarse`, or in `coarseGhosts` if they are another rank's */
  void             *coarseGhosts;
} ModalLevel;

typedef enum {
  RELAX_FROM_ZERO, /* forward; it reads only the rows before */
  RELAX_FORWARD,
  RELAX_BACKWARD
} Relaxing;

/* The vectors of CG beside the finest level's b and x. The residual is b + rest, or b if rest is NULL. */
typedef struct {
  void   *direction; /* with ghosts */
  void   *rest;
  double *trace; /* of the direction, with ghosts */
  double *flux;  /* V times that */
} Search;

/* Each acts on the rows of one run. */
struct ModalKernels {
  size_t size; /* of a number in a line */
  int    lanes;
  /* Solves on each line in turn. A backward sweep returns the rows' share of b' x. */
  double (*relax)(const ModalLevel *level, const Run *run, Relaxing how);
  double (*relaxPotential)(const ModalLevel *level, const Run *run, Relaxing how);
  /* coarse += P' (b - A x). Just after a sweep from zero, that residual is minus the upper triangle times x. */
  void (*restrictResidual)(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse);
  /* x += P coarse */
  void (*prolong)(const ModalLevel *level, const Run *run, const void *coarse);
  /* Makes search->trace the load of every mode. */
  void (*load)(const ModalLevel *level, const Run *run, const Search *search);
  /* direction = x + beta direction, and its trace. Returns the share of its energy in the rows up to these, without V. */
  double (*turn)(const ModalLevel *level, const Run *run, const Search *search, double beta);
  /* The share of that energy that lies in couplings to ghosts. */
  double (*ghostEnergy)(const ModalLevel *level, const Run *run, const Search *search);
  /* The traces of some lines. */
  void (*trace)(const LineFormat *format, PetscInt begin, PetscInt end, const void *lines, double trace[]);
  /* residual = (residual - alpha A direction) gain */
  void (*step)(const ModalLevel *level, const Run *run, const Search *search, double alpha, double gain);
  /* Adds factor weight_j direction_j to lines of m doubles. */
  void (*keep)(const ModalLevel *level, const Run *run, const Search *search, double factor, double solution[]);
};

extern const ModalKernels modalKernels_float_portable, modalKernels_double_portable, modalKernels_float_avx2,
  modalKernels_double_avx2, modalKernels_float_avx512, modalKernels_double_avx512;
