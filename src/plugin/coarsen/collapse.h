/*
  An assembled matrix with each line collapsed to one unknown. For an extension this recovers K, up to a factor, and in general
  it tells how to coarsen across the lines.
*/
#pragma once
#include "mat/banded/terms.h"
#include "plugin/line/lines.h"

typedef struct Collapse Collapse;

/* For lines of one size. Each is then added in turn. */
PetscErrorCode CollapseCreate(MPI_Comm comm, const Lines *lines, Collapse **collapse);
PetscErrorCode CollapseAddLine(Collapse *collapse, Terms terms);
/* Adds one that repeats the last, as TermsRepeat() means it. */
PetscErrorCode CollapseRepeatLine(Collapse *collapse);
/* Frees the collapse. `faithful` says whether weights that are constant along each line can interpolate well. Collective. */
PetscErrorCode CollapseFinish(Collapse **collapse, Mat *B, PetscBool *separable);
