/* The stages of classical (Ruge-Stüben) coarsening. Each reads the pencil's K alone. */
#pragma once
#include "mat/pencil/pencil.h"

/* strength.c */
/* For each owned node, a list of slots. */
typedef struct {
  PetscInt *start, *slot;
} StrengthGraph;

static inline PetscInt GraphDegree(const StrengthGraph *graph, PetscInt i)
{
  return graph->start[i + 1] - graph->start[i];
}

typedef struct {
  StrengthGraph sources, dependents; /* S and its transpose: the nodes that a node depends on, and those that depend on it */
} Strength;

/* Also sets each slot's threshold: node i depends on j if -K_ij is above it. It is PETSC_MAX_REAL if i depends on none. */
PetscErrorCode StrengthCreate(const Pencil *pencil, PetscReal threshold[], Strength *strength);
void           StrengthReset(Strength *strength);

/* slivers.c */
/*
  Sets pencil->slivers and pencil->thin. With `mark` it also gives the number of nodes of sliver cells on all ranks, and a mark for
  each owned node, to be freed with FreeHuge(). Those are 0 and NULL if there are none, or too many to keep. Collective.
*/
PetscErrorCode SliversFind(Pencil *pencil, PetscBool mark, PetscInt *count, PetscInt *marks[]);

/* splitting.c */
enum {
  SPLIT_COARSE    = 0,  /* a C-point; in the end these are numbered from here */
  SPLIT_FINE      = -1, /* an F-point that depends on a C-point */
  SPLIT_DISTANT   = -2, /* an F-point that depends on F-points alone, and that no other F-point depends on */
  SPLIT_ISOLATED  = -3, /* it depends on no node, so smoothing is enough for it */
  SPLIT_UNDECIDED = -4
};

/* Both arrays are by slot: the owned nodes, and then the ghosts. The caller frees them with FreeHuge(). */
typedef struct {
  PetscReal *threshold; /* of StrengthCreate() */
  PetscInt  *state;     /* the global number of a C-point, or one of the above */
  PetscInt   ncoarse;   /* among the owned nodes */
} Splitting;

/* The owned nodes that `keep` marks become C-points. It may be NULL. */
PetscErrorCode SplittingCreate(const Pencil *pencil, const PetscInt keep[], Splitting *splitting);

/* interpolation.c */
/* This rank is to own ncolumns of the coarse nodes. */
PetscErrorCode InterpolationCreate(const Pencil *pencil, Splitting splitting, PetscInt ncolumns, Mat *P);
