/*
  Coarseners, and the loop that runs one. Given a level, a coarsener chooses the next level's unknowns and the interpolation P from
  them. It acts on the directions across the lines: on the pencil of an extension, or on an AIJ matrix.

  A new coarsener is a file that defines a Coarsener, and a row in the table of coarsener.c.
*/
#pragma once
#include "core/grid/coarsening.h"
#include "plugin/coarsen/hierarchy.h"

/* A level as a coarsener sees it. It owns all but the grid. */
typedef struct {
  Pencil     *pencil;     /* the operator of an extension's level, or else NULL */
  Mat         A;          /* that of an assembled matrix's level; a coarse one is formed only if the coarsener reads it */
  const Grid *grid;       /* of A's rows, or NULL */
  Mat         P;          /* from this level to the finer one */
  Aggregates  aggregates; /* of the finer level's rows, in place of P */
  Coarsening  coarsening; /* the grids on either side of P; zero unless the coarsener is geometric */
} CoarsenerLevel;

/* What a coarsener reports about its levels. */
typedef struct {
  const char *method;    /* its name in -ksp_view */
  PetscInt    sweeps;    /* the fewest that they need, before and after a coarse correction */
  PetscInt    nslivers;  /* the nodes of sliver cells that every level keeps */
  PetscBool   reliable;  /* they are built to represent a pencil's low eigenvectors, which those that a user forces may miss */
  PetscBool   truncated; /* maxLevels stopped the coarsening */
} CoarsenerReport;

typedef struct {
  /* From the caller: */
  const HierarchyOptions *options;
  PetscBool               geometric, pairwise, keepSlivers;
  PetscBool               collapsed; /* each row stands for a line */
  PetscBool               floats;    /* the levels will hold their couplings as floats */
  PetscBool               symmetric; /* nearly enough that a_ij may stand for a_ji */
  PetscInt                maxLevels; /* with the finest; 0 for no limit */
  /* From the coarsener: */
  CoarsenerReport report;
  PetscInt        coarsestSize; /* a level of at most this size is not coarsened */
  void           *data;
} CoarsenerContext;

typedef struct {
  /* Whether it serves this request. NULL accepts every request. */
  PetscErrorCode (*accepts)(const CoarsenerContext *ctx, const CoarsenerLevel *finest, PetscBool *accepts);
  /* Fills in the coarsener's part of the context. */
  PetscErrorCode (*setup)(CoarsenerContext *ctx, const CoarsenerLevel *finest);
  /* Fills in `coarse`, which starts as zeros. Its P and A stay NULL if there is no coarser level. */
  PetscErrorCode (*coarsen)(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse);
  /* Frees the data, also after an error. NULL if there are none. */
  PetscErrorCode (*reset)(CoarsenerContext *ctx);
} Coarsener;

/* Receives each coarse level, finest first, and takes its own reference to what it keeps. */
typedef PetscErrorCode AddLevelFn(void *levels, const CoarsenerLevel *coarse);

/* Builds the levels below `finest`, whose reference it consumes, with the first coarsener that accepts them. Collective. */
PetscErrorCode CoarsenerRun(CoarsenerContext *ctx, CoarsenerLevel finest, AddLevelFn *add, void *levels);

/* petscamg.c: whether the user has chosen one of PETSc's algebraic multigrids, or given it an option. */
PetscErrorCode AsksForPetscAMG(const HierarchyOptions *options, PetscBool *asks);

/* Marks each coarse node from which a marked fine node interpolates. The marks are 0 or 1, and their rows of P not negative. */
PetscErrorCode RestrictMarks(Mat P, const PetscInt fine[], PetscInt coarse[]);

/* aggregates.c */
/* P' A P, of which this rank is to own nrows rows. */
PetscErrorCode AggregatesCoarsen(Mat A, Aggregates aggregates, PetscBool floats, PetscInt nrows, Mat *coarse);
PetscErrorCode AggregatesCreateInterpolation(Mat A, Aggregates aggregates, PetscReal weight, PetscInt ncolumns, Mat *P);

/* weighted.c */
/* One choice of directions suits all rows while the logarithm of the anisotropy has this variance, or about a factor of 2. */
#define MAX_ANISOTROPY_VARIANCE 0.5

/* How strongly B couples each direction of its grid, and whether its couplings are smooth enough to coarsen geometrically. */
PetscErrorCode CollapsedStrength(Mat B, const Grid *grid, PetscReal strength[3], PetscBool *smooth);

/* coarseoperator.c */
/*
  Zeroes P in A's Dirichlet rows, and in the columns that are left with no fine unknown, which become `unused`. With a coarsening,
  which may be NULL, only the fine unknown in a column's own place counts.
*/
PetscErrorCode MaskDirichlet(Mat A, const Coarsening *c, PetscInt lineSize, Mat P, Vec *unused);
/* P' A P, in which the unused unknowns, if any are given, become Dirichlet rows. If *coarse exists it takes the new values. */
PetscErrorCode CoarseOperatorForm(Mat A, Mat P, Vec unused, Mat *coarse);
/* Makes P' A P nonsingular where P's columns are zero or dependent, as when an aggregate has fewer rows than near-null vectors. */
PetscErrorCode CoarseOperatorRegularise(Mat coarse);
