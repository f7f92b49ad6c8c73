/*
  The rows of a pencil, cut into runs of consecutive rows that one call of a kernel handles.

  A forward sweep takes the interior rows in their own order, and then the interface rows phase by phase; see
  core/sparse/schedule.h. A backward sweep is its exact reverse. Deep rows are interior ones with no interface row as a neighbour.
  Their grid transfers are done during the sweep, while they are in cache. The other rows are the border.
*/
#pragma once
#include "mat/pencil/pencil.h"

typedef enum {
  RUN_IRREGULAR, /* each row is looked up */
  RUN_ALIGNED,   /* the rows have the same offsets, and no ghosts */
  RUN_NINE,      /* and nine entries, with the diagonal in the middle, as inside a 2D box */
  RUN_SQUARE,    /* they have the same 3 by 3 stencil, with mirror symmetry */
  RUN_CUBE       /* or 3 by 3 by 3 */
} RunShape;

enum {
  DEEP = INTERIOR,
  NEAR = -1 /* interior, but beside the interface */
};

typedef struct {
  PetscInt begin, end;
  RunShape shape;
  PetscInt phase; /* or DEEP or NEAR */
  PetscInt ready; /* the deep runs before this index read no row after this run */
} Run;

typedef struct {
  PetscInt  n, nborder;
  Run      *run, *border; /* all runs in the order of their rows, and copies of those that are not deep */
  PetscInt *diagonal;     /* for each kind of row, the number of entries before it */
  Schedule  phases;
} Runs;

PetscErrorCode RunsCreate(const Pencil *pencil, PetscInt maxRows, Runs *runs);
PetscErrorCode RunsReset(Runs *runs);
