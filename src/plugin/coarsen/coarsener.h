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
  PetscBool               geometric, keepSlivers;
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
  /* Fills in `coarse`, which starts as zeros. Its P stays NULL if there is no coarser level. */
  PetscErrorCode (*coarsen)(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse);
  /* Frees the data, also after an error. NULL if there are none. */
  PetscErrorCode (*reset)(CoarsenerContext *ctx);
} Coarsener;

/* Receives each coarse level, finest first, and takes its own reference to what it keeps. */
typedef PetscErrorCode AddLevelFn(void *levels, const CoarsenerLevel *coarse);

/* Builds the levels below `finest`, whose reference it consumes, with the first coarsener that accepts them. Collective. */
PetscErrorCode CoarsenerRun(CoarsenerContext *ctx, CoarsenerLevel finest, AddLevelFn *add, void *levels);

/* Marks each coarse node from which a marked fine node interpolates. The marks are 0 or 1, and their rows of P not negative. */
PetscErrorCode RestrictMarks(Mat P, const PetscInt fine[], PetscInt coarse[]);
